package synthetic

import (
	"iter"
	"math/rand/v2"
)

// Planted is the planted partition model of Condon and Karp: a random graph whose edges are
// likelier inside groups than between them.
type Planted struct {
	// Starts holds the first vertex of each group, and then the number of vertices.
	Starts []int
	// Inside is the chance of an edge between two vertices of one group.
	Inside float64
	// Mixing is the expected share of edges that join two groups. It is below 1.
	Mixing float64
}

// GroupStarts draws the sizes of groups uniformly from smallest to largest, for Planted.Starts.
func GroupStarts(random *rand.Rand, groups, smallest, largest int) []int {
	starts := make([]int, groups+1)
	for g := range groups {
		starts[g+1] = starts[g] + smallest + random.IntN(largest-smallest+1)
	}
	return starts
}

// ExpectedEdges is the mean number of edges.
func (p Planted) ExpectedEdges() float64 { return p.Inside * p.pairsInside() / (1 - p.Mixing) }

// Between is the chance of an edge between groups that gives the mixing. It is above 1 if the groups
// are too few for that.
func (p Planted) Between() float64 {
	edges := p.Mixing * p.ExpectedEdges()
	if edges == 0 {
		return 0
	}
	return edges / (pairs(p.Starts[len(p.Starts)-1]) - p.pairsInside())
}

func (p Planted) pairsInside() (sum float64) {
	for g, end := range p.Starts[1:] {
		sum += pairs(end - p.Starts[g])
	}
	return sum
}

// Edges yields the graph's edges in lexicographic order.
func (p Planted) Edges(random *rand.Rand) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		between, vertices := p.Between(), p.Starts[len(p.Starts)-1]
		edge := make([]uint32, 2)
		join := func(u, lo, hi int, chance float64) bool {
			for v := range successes(random, lo, hi, chance) {
				edge[0], edge[1] = uint32(u), uint32(v)
				if !yield(edge) {
					return false
				}
			}
			return true
		}
		for g, end := range p.Starts[1:] {
			for u := p.Starts[g]; u < end; u++ {
				if !join(u, u+1, end, p.Inside) || !join(u, end, vertices, between) {
					return
				}
			}
		}
	}
}

func pairs(n int) float64 { return float64(n) * float64(n-1) / 2 }
