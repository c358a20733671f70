// Package graphtest draws small graphs and computes the measures on them straight from their
// definitions, for the tests of the kernels and of the stages.
package graphtest

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Graph is graph.New for tests, which do not cancel it.
func Graph(edges sets.List) *graph.Graph {
	g, _ := graph.New(context.Background(), parallel.Pool{Threads: runtime.GOMAXPROCS(0)}, edges)
	return g
}

// Random returns a graph on some of that many vertices, in random order. It is of any density, and
// now and then bipartite or built around hubs.
func Random(rng *rand.Rand, vertices int) sets.List {
	density, bipartite, hubs := rng.Float64(), rng.IntN(4) == 0, rng.IntN(3)
	if rng.IntN(2) == 0 {
		density *= 5 / float64(vertices)
	}
	names := rng.Perm(vertices)
	var edges [][]uint32
	for u := range vertices {
		for v := u + 1; v < vertices; v++ {
			if (rng.Float64() < density || u < hubs && rng.IntN(2) == 0) && (!bipartite || (u+v)%2 == 1) {
				edges = append(edges, []uint32{uint32(names[u]), uint32(names[v])})
			}
		}
	}
	rng.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	return sets.Of(edges...)
}

// Groups returns the clique graph of random groups, most of them small, that favour the low vertices.
// So it has hubs and many levels.
func Groups(rng *rand.Rand, vertices, groups, maxSize int) sets.List {
	var edges sets.Dictionary
	for range groups {
		members := make([]uint32, 2+int(float64(maxSize-1)*math.Pow(rng.Float64(), 40)+2*rng.Float64()))
		for i := range members {
			members[i] = rng.Uint32N(1 + rng.Uint32N(uint32(vertices)))
			for _, other := range members[:i] {
				if other != members[i] {
					edges.Add([]uint32{min(other, members[i]), max(other, members[i])})
				}
			}
		}
	}
	return edges.List()
}

// RandomWeighting returns weights that often put a cycle's weight right on a whole number.
func RandomWeighting(rng *rand.Rand, edges int) graph.Weighting {
	palettes := [][]float64{{1, 2, 3, 4, 6, 12}, {0.1, 0.29, 0.3, 0.6, 1.2, 7}, {1, 3e12, 1e12, 4e12, 1e12 + 1}, {3}}
	palette := palettes[rng.IntN(len(palettes))]
	w := graph.Weighting{Weights: make([]float64, edges), Harmonic: rng.IntN(2) == 0, Alpha: []float64{1, 1, 0.5, 10, 100}[rng.IntN(5)]}
	for e := range w.Weights {
		w.Weights[e] = palette[rng.IntN(len(palette))]
	}
	return w
}

// Measure returns each edge's support in the graph of the present ones.
type Measure func(present []bool) []int64

// Supports applies a measure to the whole graph.
func Supports(edges sets.List, measure Measure) []int64 {
	return measure(slices.Repeat([]bool{true}, edges.Len()))
}

// Levels removes the edges of least support and counts again, until none is left.
func Levels(edges sets.List, measure Measure) []int64 {
	present, levels := slices.Repeat([]bool{true}, edges.Len()), make([]int64, edges.Len())
	for level := int64(0); slices.Contains(present, true); {
		supports := measure(present)
		var remaining []int64
		for e, support := range supports {
			if present[e] {
				remaining = append(remaining, support)
			}
		}
		level = max(level, slices.Min(remaining))
		for e, support := range supports {
			if present[e] && support <= level {
				present[e], levels[e] = false, level
			}
		}
	}
	return levels
}

// Cycles lists the edges of every cycle of a length, once each.
func Cycles(edges sets.List, length int) (cycles [][]uint32) {
	at := edges.Transpose()
	var extend func(path, via []uint32)
	extend = func(path, via []uint32) {
		last := path[len(path)-1]
		for _, e := range at.At(int(last)) {
			next := edges.At(int(e))[0] + edges.At(int(e))[1] - last
			if len(path) == length && next == path[0] && path[1] < last {
				cycles = append(cycles, append(slices.Clone(via), e))
			} else if len(path) < length && next > path[0] && !slices.Contains(path, next) {
				extend(append(path, next), append(via, e))
			}
		}
	}
	for v := range uint32(at.Len()) {
		extend([]uint32{v}, nil)
	}
	return cycles
}

// ByCycles is the measure by triangles or by rectangles.
func ByCycles(edges sets.List, length int, weighting graph.Weighting) Measure {
	cycles := Cycles(edges, length)
	weights := make([]int64, len(cycles))
	for i, cycle := range cycles {
		weights[i] = cycleWeight(cycle, weighting)
	}
	return func(present []bool) []int64 {
		supports := make([]int64, len(present))
		for i, cycle := range cycles {
			if !slices.ContainsFunc(cycle, func(e uint32) bool { return !present[e] }) {
				for _, e := range cycle {
					supports[e] += weights[i]
				}
			}
		}
		return supports
	}
}

func cycleWeight(cycle []uint32, weighting graph.Weighting) int64 {
	if weighting.Weights == nil {
		return 1
	}
	least, inverses := weighting.Weights[cycle[0]], new(big.Rat)
	for _, e := range cycle {
		least = min(least, weighting.Weights[e])
		inverses.Add(inverses, new(big.Rat).Inv(graph.Decimal(weighting.Weights[e])))
	}
	exact := graph.Decimal(least)
	if weighting.Harmonic {
		exact.Inv(inverses)
	}
	exact.Mul(exact, graph.Decimal(weighting.Alpha))
	return new(big.Int).Quo(exact.Num(), exact.Denom()).Int64()
}

// ByHops is the measure by vertices within that many hops of both ends.
func ByHops(edges sets.List, hops int) Measure {
	n := edges.Bound()
	return func(present []bool) []int64 {
		distances := allDistances(edges, present, min(hops, n)+1)
		supports := make([]int64, len(present))
		for e := range supports {
			u, v := edges.At(e)[0], edges.At(e)[1]
			for w := range uint32(n) {
				if w != u && w != v && max(distances[u][w], distances[v][w]) <= min(hops, n) {
					supports[e]++
				}
			}
		}
		return supports
	}
}

// allDistances is the method of Floyd and Warshall. No distance is given as more than far.
func allDistances(edges sets.List, present []bool, far int) [][]int {
	distances := make([][]int, edges.Bound())
	for v := range distances {
		distances[v] = slices.Repeat([]int{far}, len(distances))
		distances[v][v] = 0
	}
	for e, here := range present {
		u, v := edges.At(e)[0], edges.At(e)[1]
		if here {
			distances[u][v], distances[v][u] = 1, 1
		}
	}
	for via, onward := range distances {
		for _, row := range distances {
			for w := range row {
				row[w] = min(row[w], row[via]+onward[w])
			}
		}
	}
	return distances
}

// Windmill returns a hub with twice that many neighbours, which are joined in pairs.
func Windmill(blades int) sets.List {
	var edges sets.List
	for b := range uint32(blades) {
		for _, edge := range [][]uint32{{0, 2*b + 1}, {0, 2*b + 2}, {2*b + 1, 2*b + 2}} {
			edges.Append(edge)
		}
	}
	return edges
}

// Range returns the group of the vertices from lo up to, but not including, hi.
func Range(lo, hi uint32) []uint32 {
	var group []uint32
	for v := lo; v < hi; v++ {
		group = append(group, v)
	}
	return group
}
