# Only Go and make are needed, except where a target says otherwise.
.PHONY: build install test test-race test-public test-long test-duckdb test-browser test-cluster bench lint docs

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
	JOIST_DATASETS= GORACE=atexit_sleep_ms=0 go test -race -short ./...

test-duckdb: build
	cd .ci/duckdb && go test -count=1 ./...

# Needs chromium on the PATH.
test-browser:
	JOIST_BROWSER=1 go test -run '^TestBrowser' ./cmd/...

test-cluster:
	JOIST_CLUSTER=1 go test -run '^TestCluster' ./...

# Times whole processes. The rows on public data need JOIST_DATASETS.
bench:
	go test -run '^$$' -bench . -benchtime 3x -timeout 2h -p 1 ./cmd/joist ./stages

bin/golangci-lint: .ci/lint/go.mod
	cd .ci/lint && go build -o ../../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint

lint: bin/golangci-lint
	bin/golangci-lint run ./...
	go vet ./...
	cd .ci/duckdb && ../../bin/golangci-lint run --config ../../.golangci.yml ./... && go vet ./...

# Rewrites the files that come from the stages' declarations.
docs:
	go run ./cmd/joist stages --format markdown > docs/stages.md
	go run ./cmd/joist stages --format jsonschema > deploy/joist.schema.json

include deploy/deploy.mk
