GO       ?= go
LINT      = build/golangci-lint
LINT_PIN  = v2.15.0
S3_PIN    = v1.8.0
MINIDFS   = internal/teststore/minidfs
MVN       = mvn -q -B -f $(MINIDFS)/pom.xml
REVISION := $(shell git rev-parse HEAD 2>/dev/null || echo unknown)
FUZZTIME ?= 20s
BIN      ?= bin
PLATFORMS ?= linux/amd64 linux/arm64 darwin/arm64
JAVA_MVN  = mvn -q -B -f sdk/java/pom.xml
JAVA_SRC := $(shell find sdk/java -type f -not -path 'sdk/java/spark/*')
JAVA_OUT  = build/java/varve-tests/classpath
# Also in internal/testjvm.
SPARKS    = build/java/spark-3.5.10/classpath build/java/spark-4.3.0/classpath
# Under CI a missing JDK is a failure, and not a reason to skip.
JDK      := $(or $(CI),$(shell command -v javac >/dev/null && command -v mvn))

.PHONY: build jar dist run stop test test-spark test-browser soak lint generate check-generated fuzz bench bench-peer bench-scale clean build/minidfs

build:
	CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-s -w -X github.com/varvefs/varve/internal/version.Revision=$(REVISION)' -o $(BIN)/varve ./tools/varve
	@for link in alluxio alluxio-start.sh alluxio-stop.sh; do ln -sf varve $(BIN)/$$link; done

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

jar:
	$(JAVA_MVN) -pl bindings,client package
	@mkdir -p client && cp build/java/varve-client/varve-client.jar build/java/varve-thrift/varve-thrift.jar client/
	@ls -l client/*.jar

dist: jar
	tools/deploy/dist.sh $(PLATFORMS)

ifneq ($(JDK),)
test: build/versitygw build/minidfs $(JAVA_OUT)
	$(GO) test -race -timeout 18m ./...
else
test: build/versitygw
	VARVE_NO_JDK=1 $(GO) test -race -timeout 18m ./...
	@printf '\n%s\n%s\n' '*** NO JDK OR NO MAVEN: EVERY TEST OF HDFS AND OF THE JAVA CLIENT WAS SKIPPED ***' 'Install JDK 17 and Maven to run them.' >&2
endif

test-spark: $(JAVA_OUT) $(SPARKS)
	$(GO) test -tags spark -count=1 -run '^TestSpark$$' ./it

test-browser:
	$(GO) test -tags browser -count=1 -run '^TestBrowser' ./it

# The fault test of "make test", for longer and with another seed.
SOAK ?= 30m
SEED ?= $(shell date +%s)
soak: build/versitygw
	$(GO) test -count=1 -timeout 0 -v -run '^TestFaults$$' ./it -faults.time $(SOAK) -faults.seed $(SEED)

$(JAVA_OUT): $(JAVA_SRC)
	$(JAVA_MVN) package
	@touch $@

build/java/spark-%/classpath: $(shell find sdk/java/spark -type f)
	mvn -q -B -f sdk/java/spark/pom.xml -Dspark=$* -Dscala=$(if $(filter 3.%,$*),2.12,2.13) compile dependency:build-classpath -Dmdep.outputFile=$(abspath $@)
	@touch $@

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
	$(JAVA_MVN) package checkstyle:check
	mvn -q -B -f sdk/java/spark/pom.xml checkstyle:check
	GOOS=darwin GOARCH=arm64 $(GO) vet ./...

$(LINT):
	GOBIN=$(abspath $(dir $(LINT))) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_PIN)

generate:
	$(GO) generate ./...

check-generated:
	@before=$$(cat $(GENERATED) | cksum) && $(GO) generate ./thrift/... ./masterd/... && \
		[ "$$before" = "$$(cat $(GENERATED) | cksum)" ] || { echo 'The generated code did not match the IDL: run "make generate" and commit the result.'; exit 1; }
GENERATED = thrift/api/*.gen.go masterd/internal/record/*.gen.go sdk/java/bindings/src/main/java/io/varve/thrift/*.java

# "make test" runs each fuzz target's seeds; this one searches for new inputs.
fuzz:
	@for package in $$($(GO) list ./...); do \
		for target in $$($(GO) test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			$(GO) test -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) $$package || exit 1; \
		done; \
	done

bench: build build/versitygw $(JAVA_OUT) $(SPARKS)
	$(GO) run ./tools/bench

bench-peer: build build/versitygw build/peer/fetched $(JAVA_OUT) $(firstword $(SPARKS))
	$(GO) run ./tools/bench peer --chart build/peer/chart.svg

bench-scale: build
	$(GO) run ./tools/bench scale

build/peer/fetched: tools/bench/peer/pom.xml
	mvn -q -B -f $< validate
	@touch $@

clean:
	rm -rf bin build client dist
