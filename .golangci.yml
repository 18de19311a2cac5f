version: "2"

run:
  build-tags: [browser, failpoints, spark]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/varvefs]

linters:
  enable: [depguard, errorlint, gocritic, nolintlint, revive, unconvert, usetesting, wastedassign]
  exclusions:
    generated: lax
    rules:
      # A deferred Close is only ever of something that was read, or of a lock.
      - linters: [errcheck]
        source: ^\s*defer .*(\.Close\(\)|os\.RemoveAll\(.*\))$
  settings:
    usetesting:
      context-background: false
      os-mkdir-temp: false
    # The layers: what each folder may import from the project. Any may import
    # internal/, which imports none of them but for the wire types in fleet. tools/ and it/ may import all.
    depguard:
      rules:
        conf:
          files: ["${base-path}/conf/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "conf/ may import only internal/"}]
          allow:
            - github.com/varvefs/varve/conf
            - github.com/varvefs/varve/internal
        thrift:
          files: ["${base-path}/thrift/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "thrift/ may import only internal/"}]
          allow:
            - github.com/varvefs/varve/thrift
            - github.com/varvefs/varve/internal
        tiered:
          files: ["${base-path}/tiered/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "tiered/ may import only internal/"}]
          allow:
            - github.com/varvefs/varve/tiered
            - github.com/varvefs/varve/internal
        ufs:
          files: ["${base-path}/ufs/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "ufs/ may import only internal/"}]
          allow:
            - github.com/varvefs/varve/ufs
            - github.com/varvefs/varve/internal
        rpc:
          files: ["${base-path}/rpc/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "rpc/ may import only thrift/, internal/"}]
          allow:
            - github.com/varvefs/varve/rpc
            - github.com/varvefs/varve/thrift
            - github.com/varvefs/varve/internal
        shortcircuit:
          files: ["${base-path}/shortcircuit/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "shortcircuit/ may import only thrift/, rpc/, internal/"}]
          allow:
            - github.com/varvefs/varve/shortcircuit
            - github.com/varvefs/varve/thrift
            - github.com/varvefs/varve/rpc
            - github.com/varvefs/varve/internal
        sdk:
          files: ["${base-path}/sdk/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "sdk/ may import only conf/, thrift/, rpc/, shortcircuit/, internal/"}]
          allow:
            - github.com/varvefs/varve/sdk
            - github.com/varvefs/varve/conf
            - github.com/varvefs/varve/thrift
            - github.com/varvefs/varve/rpc
            - github.com/varvefs/varve/shortcircuit
            - github.com/varvefs/varve/internal
        masterd:
          files: ["${base-path}/masterd/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "masterd/ may import only conf/, thrift/, ufs/, rpc/, shortcircuit/, internal/"}]
          allow:
            - github.com/varvefs/varve/masterd
            - github.com/varvefs/varve/conf
            - github.com/varvefs/varve/thrift
            - github.com/varvefs/varve/ufs
            - github.com/varvefs/varve/rpc
            - github.com/varvefs/varve/shortcircuit
            - github.com/varvefs/varve/internal
        workerd:
          files: ["${base-path}/workerd/**"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "workerd/ may import only conf/, thrift/, tiered/, ufs/, rpc/, shortcircuit/, internal/"}]
          allow:
            - github.com/varvefs/varve/workerd
            - github.com/varvefs/varve/conf
            - github.com/varvefs/varve/thrift
            - github.com/varvefs/varve/tiered
            - github.com/varvefs/varve/ufs
            - github.com/varvefs/varve/rpc
            - github.com/varvefs/varve/shortcircuit
            - github.com/varvefs/varve/internal
        internal:
          files: ["${base-path}/internal/**", "!${base-path}/internal/fleet/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/varvefs/varve/, desc: "internal/ may import only internal/"}]
          allow:
            - github.com/varvefs/varve/internal
