package triangle

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/random/synthetic"
)

func decompose(b *testing.B, edges sets.List) {
	pool := parallel.Pool{Threads: runtime.GOMAXPROCS(0)}
	for b.Loop() {
		g, err := graph.NewSorted(b.Context(), pool, slices.Clone(edges.Vertices), nil, nil)
		if err != nil {
			b.Fatal(err)
		}
		supports, err := Supports(b.Context(), pool, g, shard.Part{Of: 1})
		if err == nil {
			err = Levels(b.Context(), pool, g, supports, nil)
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
