# Only Go and make are needed, except where a target says otherwise.
.PHONY: build install test test-race test-public test-long test-duckdb test-chdb test-browser test-notebooks test-cluster test-memory test-oldest-nats test-api record-release bench lint docs

build:
	go build -o bin/ ./cmd/joist

install:
	go install ./cmd/joist

# Tests on public data skip unless JOIST_DATASETS names its folder.
test:
	go test ./...

test-public:
	@test -n "$(JOIST_DATASETS)" || { echo "set JOIST_DATASETS to the folder of public data"; exit 2; }
	go test -run '^TestPublic' ./...

# The largest data sets and the longest runs.
test-long:
	JOIST_LONG=1 go test -timeout 2h ./...

# The race detector and DuckDB need a C compiler.
test-race:
	JOIST_DATASETS= GORACE=atexit_sleep_ms=0 go test -race -short -timeout 20m ./...

test-duckdb: build
	cd .ci/duckdb && go test -count=1 ./...

# Needs Node.js and npm. The package is ClickHouse, and takes about 550 MB.
.ci/chdb/node_modules: .ci/chdb/package.json
	cd .ci/chdb && npm install --no-package-lock --ignore-scripts --no-audit --no-fund && touch node_modules

test-chdb: build .ci/chdb/node_modules
	cd .ci/chdb && node --test --test-timeout=600000 delta.test.js

# Needs chromium on the PATH.
test-browser:
	JOIST_BROWSER=1 go test -run '^TestBrowser' ./cmd/...

# Needs a Python with pandas and NetworkX. Debian's packages are for its own interpreter.
PYTHON ?= /usr/bin/python3
test-notebooks:
	JOIST_PYTHON=$(PYTHON) go test -count=1 -run '^TestNotebooks' ./cmd/joist

test-cluster:
	JOIST_CLUSTER=1 go test -run '^TestCluster' ./...

# Linux only. Measures the peak of the program itself, for every type of stage.
test-memory: build
	JOIST_PROGRAM="$(CURDIR)/bin/joist" go test -count=1 -timeout 30m -v -run '^TestMemory' ./cmd/joist

bin/nats-server-oldest: .ci/nats/go.mod
	cd .ci/nats && go build -o ../../bin/nats-server-oldest github.com/nats-io/nats-server/v2

# The tests of subjects, publishing and servers' limits, against the oldest NATS server that Joist supports.
test-oldest-nats: bin/nats-server-oldest
	JOIST_NATS_SERVER="$(CURDIR)/bin/nats-server-oldest" go test -count=1 -run '^TestNATS' ./cmd/joist

bin/apidiff: .ci/apidiff/go.mod
	cd .ci/apidiff && go build -o ../../bin/ golang.org/x/exp/cmd/apidiff

bin/record-api: .ci/apidiff/go.mod $(wildcard .ci/apidiff/record/*.go)
	cd .ci/apidiff && go build -o ../../bin/record-api ./record

# Fails if an exported name of a release has gone or changed. apidiff itself exits with 0 either way.
# "make test" guards the other promises of a release: flags, keys, columns and so on.
test-api: bin/apidiff bin/record-api
	bin/record-api > bin/current.api
	@for record in testdata/releases/*.api; do \
		breaks=$$(bin/apidiff -m -incompatible $$record bin/current.api) || exit 1; \
		test -z "$$breaks" || { printf 'Programs written against %s would break:\n%s\n' $$record "$$breaks"; exit 1; }; \
	done

# Records what the checked-out commit promises. Run it at a release, and commit the two new files.
record-release: RELEASE = $(CURDIR)/testdata/releases/$(shell git rev-parse --short HEAD)
record-release: test-api
	@test -z "$$(git status --porcelain)" || { echo "commit first: the record is named after the commit"; exit 2; }
	JOIST_RECORD="$(RELEASE).txt" go test -count=1 -run '^TestReleasedPromisesAreKept$$' ./cmd/joist
	cp bin/current.api "$(RELEASE).api"

# Times whole processes. The rows on public data need JOIST_DATASETS.
bench:
	go test -run '^$$' -bench . -benchtime 3x -timeout 2h -p 1 ./cmd/joist ./stages

bin/golangci-lint: .ci/lint/go.mod
	cd .ci/lint && go build -o ../../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

lint: bin/golangci-lint
	bin/golangci-lint run ./...
	go vet ./...
	cd .ci/duckdb && ../../bin/golangci-lint run --config ../../.golangci.yml ./... && go vet ./...
	cd .ci/apidiff && ../../bin/golangci-lint run --config ../../.golangci.yml ./... && go vet ./...

# Rewrites the files that come from the stages' declarations.
docs:
	go run ./cmd/joist stages --format markdown > docs/stages.md
	go run ./cmd/joist stages --format jsonschema > deploy/joist.schema.json

include deploy/deploy.mk
