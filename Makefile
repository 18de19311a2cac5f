GO       ?= go
LINT      = build/golangci-lint
LINT_PIN  = v2.15.0
S3_PIN    = v1.8.0
MINIDFS   = internal/teststore/minidfs
MVN       = mvn -q -B -f $(MINIDFS)/pom.xml
REVISION := $(shell git rev-parse HEAD 2>/dev/null || echo unknown)
FUZZTIME ?= 20s

.PHONY: build run stop test lint generate check-generated fuzz bench clean build/minidfs

build:
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-s -w -X github.com/varvefs/varve/internal/version.Revision=$(REVISION)' -o bin/varve ./tools/varve
	@for link in alluxio alluxio-start.sh alluxio-stop.sh; do ln -sf varve bin/$$link; done

run: build
	@bin/varve stop local >/dev/null
	bin/varve start local
	bin/varve runTests
	@printf '%s\n' '' 'Varve is running. Try:' \
		'  bin/varve fs copyFromLocal README.md /README.md' \
		'  bin/varve fs ls -R /' \
		'  bin/varve fs cat /README.md' \
		'  bin/varve fsadmin report' \
		'  make stop'

stop: bin/varve
	bin/varve stop local

bin/varve:
	$(MAKE) build

test: build/versitygw build/minidfs
	$(GO) test -race -timeout 15m ./...

# The servers that the tests run against.
build/versitygw:
	GOBIN=$(abspath build) $(GO) install github.com/versity/versitygw/cmd/versitygw@$(S3_PIN)

build/minidfs: build/minidfs/built
build/minidfs/built: $(MINIDFS)/pom.xml $(MINIDFS)/src/main/java/MiniDfs.java
	$(MVN) compile dependency:copy-dependencies
	@touch $@

lint: $(LINT)
	$(LINT) run
	$(MVN) checkstyle:check
	GOOS=darwin GOARCH=arm64 $(GO) vet ./...

$(LINT):
	GOBIN=$(abspath $(dir $(LINT))) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_PIN)

generate:
	$(GO) generate ./...

check-generated:
	@before=$$(cat $(GENERATED) | cksum) && $(GO) generate ./thrift/... ./masterd/... && \
		[ "$$before" = "$$(cat $(GENERATED) | cksum)" ] || { echo 'The generated code did not match the IDL: run "make generate" and commit the result.'; exit 1; }
GENERATED = thrift/api/*.gen.go masterd/internal/record/*.gen.go

# "make test" runs each fuzz target's seeds; this one searches for new inputs.
fuzz:
	@for package in $$($(GO) list ./...); do \
		for target in $$($(GO) test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			$(GO) test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package || exit 1; \
		done; \
	done

bench: build build/versitygw
	$(GO) run ./tools/bench --varve bin/varve

clean:
	rm -rf bin build
