package rectangle

import (
	"runtime"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

func BenchmarkBipartite(b *testing.B) {
	for _, name := range []string{"tags-ask-ubuntu", "congress-bills"} {
		b.Run(name, func(b *testing.B) {
			groups := graphtest.Public(b, name).Distinct()
			edges, _ := groups.Bipartite(uint32(len(groups.Labels)))
			for b.Loop() {
				if _, _, err := decompose(b.Context(), parallel.Pool{Threads: runtime.GOMAXPROCS(0)}, edges, graph.Weighting{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
