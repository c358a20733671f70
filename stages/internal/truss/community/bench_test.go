package community

import (
	"runtime"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

func BenchmarkStrong(b *testing.B) {
	for _, name := range []string{"congress-bills", "threads-math-sx"} {
		b.Run(name, func(b *testing.B) {
			edges, pool := graphtest.PublicEdges(b, name), parallel.Pool{Threads: runtime.GOMAXPROCS(0)}
			supports, err := triangle.Count(b.Context(), pool, graphtest.Graph(edges), shard.Part{Of: 1})
			if err != nil {
				b.Fatal(err)
			}
			levels, err := triangle.Peel(b.Context(), pool, graphtest.Graph(edges), supports, nil)
			for err == nil && b.Loop() {
				_, err = Build(b.Context(), pool, edges, levels, 0, ByJoist)
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
