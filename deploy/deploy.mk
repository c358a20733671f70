.PHONY: dist cluster-demo

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

# Release archives and their checksums, in dist/. Needs git, tar, zip, and sha256sum or shasum.
dist:
	rm -rf dist
	set -e; for platform in $(PLATFORMS); do \
		os=$${platform%/*} arch=$${platform#*/}; name=joist-$(VERSION)-$$os-$$arch; \
		CGO_ENABLED=0 GOOS=$$os GOARCH=$$arch go build -trimpath -buildvcs=true -ldflags '-s -w' -o dist/$$name/ ./cmd/joist; \
		git archive HEAD $(wildcard README.md LICENSE) docs deploy | tar -x -C dist/$$name; \
		if [ $$os = windows ]; then (cd dist && zip -qr $$name.zip $$name); else tar -czf dist/$$name.tar.gz -C dist $$name; fi; \
		rm -r dist/$$name; \
	done
	cd dist && $$(command -v sha256sum || echo shasum -a 256) joist-* > SHA256SUMS

bin/nats-server: go.mod
	go build -o $@ github.com/nats-io/nats-server/v2

# Three NATS servers, two workers and a run, all on loopback.
cluster-demo: build bin/nats-server
	sh deploy/cluster-demo.sh bin/joist bin/nats-server
