//go:build unix

package main

import (
	"fmt"
	"testing"
)

func BenchmarkJoists(b *testing.B) {
	for _, c := range []struct {
		data    string
		maxSize int
		keep    string
	}{
		{"email-Eu", 3, "all"}, {"email-Eu", 4, "all"}, {"NDC-substances", 4, "all"},
		{"NDC-substances", 3, "nontrivial"}, {"NDC-substances", 4, "nontrivial"}, {"NDC-substances", 6, "nontrivial"},
		{"enron-full", 3, "nontrivial"}, {"enron-full", 4, "nontrivial"}, {"enron-full", 6, "nontrivial"},
	} {
		b.Run(fmt.Sprintf("%s/sizes=2-%d/keep=%s", c.data, c.maxSize, c.keep), func(b *testing.B) {
			benchmarkPipeline(b, dataset(b, c.data), fmt.Sprintf(`- {id: facets, type: reduce, from: input}
- {id: supports, type: support, from: facets, max_size: %d}
- {id: trussness, type: peel, from: supports, keep: %s}
`, c.maxSize, c.keep))
		})
	}
}
