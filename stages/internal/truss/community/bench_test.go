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
			index := indexOf(b, edges)
			narrow, err := triangle.Supports(b.Context(), pool, index.Graph, shard.Part{Of: 1})
			if err == nil {
				err = triangle.Levels(b.Context(), pool, index.Graph.Clone(), narrow, nil)
			}
			levels := make([]int64, len(narrow))
			for edge, level := range narrow {
				levels[edge] = int64(level)
			}
			for err == nil && b.Loop() {
				_, err = Build(b.Context(), pool, edges, levels, 1, index.ByJoist)
			}
			if err != nil {
				b.Fatal(err)
			}
		})
	}
}
