package triangle

import (
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/random/synthetic"
)

// decompose builds the graph twice, as the two stages of a pipeline do.
func decompose(b *testing.B, edges sets.List) {
	pool := parallel.Pool{Threads: runtime.GOMAXPROCS(0)}
	for b.Loop() {
		supports, err := Count(b.Context(), pool, graphtest.Graph(edges), shard.Part{Of: 1})
		if err == nil {
			_, err = Peel(b.Context(), pool, graphtest.Graph(edges), supports, nil)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkPublic(b *testing.B) {
	for _, name := range []string{"congress-bills", "threads-math-sx"} {
		b.Run(name, func(b *testing.B) { decompose(b, graphtest.PublicEdges(b, name)) })
	}
}

func BenchmarkPowerLaw(b *testing.B) {
	model := synthetic.PowerLaw{Vertices: 200_000, Exponent: 2.5, MinSize: 2, MaxSize: 10, SizeExponent: 2.5}
	var groups sets.List
	for group := range model.Groups(rand.New(rand.NewPCG(1, 0)), 1_000_000) {
		groups.Append(group)
	}
	edges, _, err := projection.Clique(b.Context(), parallel.Pool{}, groups, nil)
	if err != nil {
		b.Fatal(err)
	}
	decompose(b, edges)
}
