package synthetic

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// FlagBytes is about the memory that Flag holds: the graph's lists of neighbours, with room to grow.
func FlagBytes(vertices int, chance float64) float64 {
	n := float64(vertices)
	return 24*n + 6*n*n*chance
}

// Flag yields the facets of a random flag complex: the maximal cliques of a graph in which each pair
// of vertices is an edge with the given chance.
func Flag(random *rand.Rand, vertices int, chance float64) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		search := cliqueSearch{neighbours: make([][]uint32, vertices), yield: yield}
		for u := range vertices {
			for v := range successes(random, u+1, vertices, chance) {
				search.neighbours[u] = append(search.neighbours[u], uint32(v))
				search.neighbours[v] = append(search.neighbours[v], uint32(u))
			}
		}
		for u, around := range search.neighbours {
			later := sets.Seek(around, 0, uint32(u))
			if !search.extend([]uint32{uint32(u)}, slices.Clone(around[later:]), slices.Clone(around[:later])) {
				return
			}
		}
	}
}

// cliqueSearch is the search of Bron and Kerbosch, with a pivot.
type cliqueSearch struct {
	neighbours [][]uint32
	yield      func([]uint32) bool
	sorted     []uint32
}

// extend yields the maximal cliques that add some of the candidates to clique, and that none of the
// excluded vertices would extend. It reports whether the caller wants more.
func (s *cliqueSearch) extend(clique, candidates, excluded []uint32) bool {
	if len(candidates)+len(excluded) == 0 {
		s.sorted = append(s.sorted[:0], clique...)
		slices.Sort(s.sorted)
		return s.yield(s.sorted)
	}
	pivot := s.pivot(candidates, excluded)
	for i := len(candidates) - 1; i >= 0; i-- {
		v := candidates[i]
		// A maximal clique holds the pivot or a vertex that is not its neighbour.
		if sets.Has(pivot, v) {
			continue
		}
		around := s.neighbours[v]
		if !s.extend(append(clique, v), sets.Intersect(nil, candidates, around), sets.Intersect(nil, excluded, around)) {
			return false
		}
		candidates = slices.Delete(candidates, i, i+1)
		excluded = slices.Insert(excluded, sets.Seek(excluded, 0, v), v)
	}
	return true
}

// pivot returns the neighbours of the vertex that is joined to most candidates.
func (s *cliqueSearch) pivot(candidates, excluded []uint32) (neighbours []uint32) {
	most := -1
	// A candidate is not joined to itself, so it can reach one fewer.
	for short, vertices := range [][]uint32{excluded, candidates} {
		for _, v := range vertices {
			if most >= len(candidates)-short {
				return neighbours
			}
			if joined := sets.CountCommon(candidates, s.neighbours[v]); joined > most {
				most, neighbours = joined, s.neighbours[v]
			}
		}
	}
	return neighbours
}
