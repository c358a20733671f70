package hop

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

func eachPublicGraph(b *testing.B, measure func(b *testing.B, edges sets.List, hops int)) {
	for _, name := range []string{"ca-GrQc.txt", "email-Eu", "facebook.txt"} {
		for hops := 2; hops <= 3; hops++ {
			b.Run(fmt.Sprintf("%s/hops=%d", name, hops), func(b *testing.B) { measure(b, graphtest.PublicEdges(b, name), hops) })
		}
	}
}

func decompose(tb testing.TB, edges sets.List, hops, top int) []int64 {
	g, pool := graphtest.Graph(edges), parallel.Pool{Threads: runtime.GOMAXPROCS(0)}
	supports, err := Supports(tb.Context(), pool, g, hops, shard.Part{Of: 1})
	if err != nil {
		tb.Fatal(err)
	}
	levels, err := Peel(tb.Context(), pool, g, hops, supports, top)
	if err != nil {
		tb.Fatal(err)
	}
	return levels
}

func BenchmarkAllLevels(b *testing.B) {
	eachPublicGraph(b, func(b *testing.B, edges sets.List, hops int) {
		for b.Loop() {
			decompose(b, edges, hops, 0)
		}
	})
}

func BenchmarkTopFiveLevels(b *testing.B) {
	eachPublicGraph(b, func(b *testing.B, edges sets.List, hops int) {
		for b.Loop() {
			decompose(b, edges, hops, 5)
		}
	})
}

// BenchmarkPaper takes minutes on the denser graphs, so it runs only with JOIST_LONG=1.
func BenchmarkPaper(b *testing.B) {
	if os.Getenv("JOIST_LONG") != "1" {
		b.Skip("JOIST_LONG is not 1")
	}
	eachPublicGraph(b, func(b *testing.B, edges sets.List, hops int) {
		var levels []int64
		for b.Loop() {
			levels = paperLevels(graphtest.Graph(edges), hops)
		}
		if !slices.Equal(levels, decompose(b, edges, hops, 0)) {
			b.Error("the paper's algorithm gives other levels")
		}
	})
}
