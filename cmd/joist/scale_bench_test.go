//go:build unix

package main

import (
	"fmt"
	"path/filepath"
	"testing"
)

// BenchmarkTenTimesTheInput needs no data.
func BenchmarkTenTimesTheInput(b *testing.B) {
	for _, interactions := range []int{1_000_000, 10_000_000} {
		b.Run(fmt.Sprint(interactions), func(b *testing.B) {
			dir := b.TempDir()
			writeFile(b, dir, "pipeline.yaml", fmt.Sprintf(`version: 1
stages:
- {id: groups, type: generate, model: powerlaw, interactions: %d}
- {id: facets, type: reduce, from: groups}
- {id: supports, type: support, from: facets}
- {id: trussness, type: peel, from: supports}`, interactions))
			benchmarkCommand(b, "run", filepath.Join(dir, "pipeline.yaml"))
		})
	}
}
