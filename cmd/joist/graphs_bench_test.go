//go:build unix

package main

import (
	"fmt"
	"testing"
)

func benchmarkGraphTruss(b *testing.B, name, graph, support string) {
	b.Helper()
	benchmarkPipeline(b, dataset(b, name), fmt.Sprintf(`
- {id: edges, type: graph, from: input, %s}
- {id: supports, type: support, from: edges, %s}
- {id: trussness, type: peel, from: supports}
`, graph, support))
}

func BenchmarkTriangle(b *testing.B) {
	for _, name := range []string{"congress-bills", "threads-math-sx"} {
		b.Run(name, func(b *testing.B) { benchmarkGraphTruss(b, name, "kind: clique", "measure: triangle") })
	}
}

func BenchmarkRectangle(b *testing.B) {
	for _, name := range []string{"tags-ask-ubuntu", "congress-bills"} {
		b.Run(name, func(b *testing.B) {
			benchmarkGraphTruss(b, name, "kind: bipartite, distinct: true", "measure: rectangle")
		})
	}
}

func BenchmarkHop(b *testing.B) {
	for _, name := range []string{"ca-GrQc", "email-Eu", "facebook"} {
		for hops := 2; hops <= 3; hops++ {
			b.Run(fmt.Sprintf("%s/hops=%d", name, hops), func(b *testing.B) {
				benchmarkGraphTruss(b, name, "kind: clique", fmt.Sprintf("measure: hop, hops: %d", hops))
			})
		}
	}
}
