package hop

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
)

// paper is Algorithms 2 and 3 of "Higher-Order Truss Decomposition in Graphs", the baseline of the
// benchmarks. Where they leave a choice it takes the cheap one: flat arrays, the distances once for
// each removed edge, and a vertex's ball once for all of its edges.
type paper struct {
	*residualGraph
	hops                     int
	level                    int64 // the paper's k, less 2
	bounds, supports, levels []int64
	due                      []uint32
	left                     int
	scope, first, second     *vertexSet
	before, after            [2][]int32
	checked                  *vertexSet // vertices that cannot be pruned until the next removal
}

func paperLevels(g *graph.Graph, hops int) []int64 {
	n, m := g.Vertices(), g.Edges()
	p := paper{
		residualGraph: newResidualGraph(g), hops: hops, left: m,
		bounds: make([]int64, m), supports: make([]int64, m), levels: make([]int64, m),
		scope: newVertexSet(n), first: newVertexSet(n), second: newVertexSet(n), checked: newVertexSet(n),
		before: [2][]int32{make([]int32, n), make([]int32, n)}, after: [2][]int32{make([]int32, n), make([]int32, n)},
	}
	p.findBounds()
	for ; p.left > 0; p.level++ {
		p.checked.clear()
		for edge := range uint32(m) {
			if p.bounds[edge] == p.level && !p.gone[edge] {
				p.count(edge)
			} else if p.bounds[edge] < p.level && p.supports[edge] <= p.level && !p.gone[edge] {
				p.due = append(p.due, edge)
			}
		}
		for len(p.due) > 0 {
			edge := p.due[len(p.due)-1]
			p.due = p.due[:len(p.due)-1]
			if !p.gone[edge] {
				p.peel(edge)
			}
		}
	}
	return p.levels
}

func (p *paper) ball(into *vertexSet, radius int, centres ...uint32) []uint32 {
	into.reset(centres...)
	p.expand(into, radius)
	return into.list
}

// findBounds is Definition 5.4.
func (p *paper) findBounds() {
	sizes := make([]int, p.Vertices())
	for v := range sizes {
		sizes[v] = len(p.ball(p.first, p.hops/2, uint32(v)))
	}
	for edge := range p.bounds {
		u, v := p.Ends(uint32(edge))
		best := 2
		p.ball(p.first, p.hops/2, u)
		for _, w := range p.ball(p.second, p.hops/2, v) {
			if p.first.has[w] {
				best = max(best, sizes[w])
			}
		}
		if p.hops%2 == 1 {
			best = max(best, len(p.ball(p.first, p.hops/2, u, v)))
		}
		p.bounds[edge] = int64(best) - 2
	}
}

func (p *paper) count(edge uint32) {
	u, v := p.Ends(edge)
	p.ball(p.first, p.hops, u)
	p.supports[edge] = -2
	for _, w := range p.ball(p.second, p.hops, v) {
		if p.first.has[w] {
			p.supports[edge]++
		}
	}
	if p.supports[edge] <= p.level {
		p.due = append(p.due, edge)
	}
}

// distances searches from v. It first sets those of the scope to one past the hops.
func (p *paper) distances(to []int32, v uint32, found *vertexSet) {
	for _, w := range p.scope.list {
		to[w] = int32(p.hops) + 1
	}
	p.ball(found, 0, v)
	to[v] = 0
	for next := 0; next < len(found.list) && int(to[found.list[next]]) < p.hops; next++ {
		for _, w := range p.neighbours(found.list[next]) {
			if !found.has[w] {
				found.add(w)
				to[w] = to[found.list[next]] + 1
			}
		}
	}
}

func (p *paper) take(edges ...uint32) {
	for _, edge := range edges {
		p.levels[edge] = p.level
	}
	p.left -= len(edges)
	p.remove(edges)
	p.checked.clear()
}

// peel is lines 8 to 18.
func (p *paper) peel(edge uint32) {
	u, v := p.Ends(edge)
	p.scope.clear()
	p.distances(p.before[0], u, p.first)
	p.distances(p.before[1], v, p.second)
	for _, w := range p.first.list {
		if p.second.has[w] {
			p.scope.add(w)
		}
	}
	p.take(edge)
	p.distances(p.after[0], u, p.first)
	p.distances(p.after[1], v, p.second)
	moved := func(w uint32) bool { return p.before[0][w] != p.after[0][w] || p.before[1][w] != p.after[1][w] }
	for _, other := range p.activeEdges(p.scope) {
		a, b := p.Ends(other)
		if !p.gone[other] && !p.prune(a) && !p.prune(b) && (moved(a) || moved(b)) && p.supports[other] > p.level {
			p.count(other)
		}
	}
}

// activeEdges lists the edges among some vertices whose update may not be delayed.
func (p *paper) activeEdges(among *vertexSet) (edges []uint32) {
	for _, a := range among.list {
		for i, b := range p.neighbours(a) {
			if b < a {
				break
			}
			if edge := p.edgesAt(a)[i]; among.has[b] && p.bounds[edge] <= p.level {
				edges = append(edges, edge)
			}
		}
	}
	return edges
}

func (p *paper) tooSmall(v uint32) bool {
	if p.checked.has[v] || p.degrees[v] == 0 {
		return false
	}
	if int64(len(p.ball(p.first, p.hops, v)))-2 <= p.level {
		return true
	}
	p.checked.add(v)
	return false
}

// prune is Algorithm 3, with the supports counted once at the end.
func (p *paper) prune(v uint32) bool {
	if !p.tooSmall(v) {
		return false
	}
	near, queued := newVertexSet(p.Vertices()), make([]bool, p.Vertices())
	for unsure := []uint32{v}; len(unsure) > 0; unsure = unsure[1:] {
		w := unsure[0]
		queued[w] = false
		if p.tooSmall(w) {
			for _, reached := range p.first.list {
				if !queued[reached] {
					unsure, queued[reached] = append(unsure, reached), true
				}
				near.add(reached)
			}
			p.take(slices.Clone(p.edgesAt(w))...)
		}
	}
	for _, edge := range p.activeEdges(near) {
		if p.supports[edge] > p.level {
			p.count(edge)
		}
	}
	return true
}

func TestTheBaselineIsRight(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 1))
		edges, hops := graphtest.Random(rng, 25), 1+rng.IntN(4)
		if got, want := paperLevels(graphtest.Graph(edges), hops), graphtest.Levels(edges, graphtest.ByHops(edges, hops)); !slices.Equal(got, want) {
			t.Fatalf("seed %d: levels %v, want %v", seed, got, want)
		}
	}
}
