package incremental

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

type bruteCycle struct {
	edges []mask
	worth int64
}

// bruteCycles lists each closed walk from its least vertex, in one direction.
func bruteCycles(weights map[mask]float64, options measure.Options) (cycles []bruteCycle) {
	length := map[string]int{measure.Triangle: 3, measure.Rectangle: 4}[options.Name]
	worths := map[[4]float64]int64{}
	var walk func(path []int, edges []mask)
	walk = func(path []int, edges []mask) {
		last := path[len(path)-1]
		for v := path[0]; v < 16; v++ {
			edge := mask(1<<last | 1<<v)
			switch {
			case weights[edge] == 0:
			case len(path) < length && !slices.Contains(path, v):
				walk(append(path, v), append(edges, edge))
			case len(path) == length && v == path[0] && path[1] < last:
				cycle := bruteCycle{edges: append(slices.Clone(edges), edge)}
				var key [4]float64
				for i, e := range cycle.edges {
					key[i] = weights[e]
				}
				slices.Sort(key[:length])
				if _, known := worths[key]; !known {
					worths[key] = bruteWorth(key[:length], options)
				}
				cycle.worth = worths[key]
				cycles = append(cycles, cycle)
			}
		}
	}
	for v := range 16 {
		walk([]int{v}, nil)
	}
	return cycles
}

func bruteWorth(rising []float64, options measure.Options) int64 {
	switch options.Weighting {
	case "none":
		return 1
	case "min":
		rising = rising[:1]
	}
	sum := new(big.Rat)
	for _, weight := range rising {
		sum.Add(sum, new(big.Rat).Inv(graph.Decimal(weight)))
	}
	sum.Quo(graph.Decimal(options.Alpha), sum)
	return new(big.Int).Quo(sum.Num(), sum.Denom()).Int64()
}

func bruteCycleRows(weights map[mask]float64, options measure.Options) map[mask]rankedValues {
	cycles, left := bruteCycles(weights, options), map[mask]int64{}
	for edge := range weights {
		left[edge] = 0
	}
	for _, cycle := range cycles {
		for _, edge := range cycle.edges {
			left[edge] += cycle.worth
		}
	}
	rows, supports, level := map[mask]rankedValues{}, maps.Clone(left), int64(0)
	for len(left) > 0 {
		weakest := slices.MinFunc(slices.Collect(maps.Keys(left)), func(a, b mask) int { return cmp.Compare(left[a], left[b]) })
		level = max(level, left[weakest])
		row := rankedValues{level: level, support: supports[weakest]}
		if options.Weighting != "none" {
			row.weight = weights[weakest]
		}
		rows[weakest] = row
		cycles = slices.DeleteFunc(cycles, func(cycle bruteCycle) bool {
			broken := slices.Contains(cycle.edges, weakest)
			for i := 0; broken && i < len(cycle.edges); i++ {
				left[cycle.edges[i]] -= cycle.worth
			}
			return broken
		})
		delete(left, weakest)
	}
	return rows
}

func wideTableOf(t *testing.T, rows Rows) map[mask]rankedValues {
	table := map[mask]rankedValues{}
	for i := range rows.Cells.Len() {
		row := rankedValues{level: rows.Levels[i], support: rows.Supports[i], bound: rows.Bounds[i]}
		if rows.Weights != nil {
			row.weight = rows.Weights[i]
		}
		table[maskOf(rows.Cells.At(i))] = row
	}
	if len(table) != rows.Cells.Len() {
		t.Fatal("a cell is reported twice")
	}
	return table
}

func wideRowsOf(table map[mask]rankedValues) (rows Rows) {
	for _, cell := range slices.Sorted(maps.Keys(table)) {
		rankedRows{cell.size(), cell.vertices(), []rankedValues{table[cell]}}.appendTo(&rows, 0)
	}
	return rows
}

func checkChanges(t *testing.T, seed uint64, appeared, gone Rows, before, after map[mask]rankedValues) {
	t.Helper()
	in, out := wideTableOf(t, appeared), wideTableOf(t, gone)
	if !maps.Equal(in, difference(after, before)) || !maps.Equal(out, difference(before, after)) {
		t.Fatalf("seed %d:\ngot +%v -%v\nwant +%v -%v", seed, in, out, difference(after, before), difference(before, after))
	}
}

// cliqueWeights gives groups of some sizes a weight that is not whole.
func cliqueWeights(groups []mask) map[mask]float64 {
	weights := map[mask]float64{}
	for _, group := range slices.Sorted(slices.Values(groups)) {
		for pair := range subsets(group.vertices(), 2) {
			weights[maskOf(pair)] += []float64{1, 0.25, 2}[group.size()%3]
		}
	}
	return weights
}

func weightedEdges(weights map[mask]float64) measure.Edges {
	edges := measure.Edges{List: listOf(slices.Sorted(maps.Keys(weights)))}
	for i := range edges.Len() {
		edges.Weights = append(edges.Weights, weights[maskOf(edges.At(i))])
	}
	return edges
}

func TestCyclesAndTheirTrussMatchBruteForce(t *testing.T) {
	kinds := [][2]string{
		{measure.Rectangle, "none"}, {measure.Triangle, "min"}, {measure.Triangle, "harmonic"},
		{measure.Rectangle, "min"}, {measure.Rectangle, "harmonic"},
	}
	for seed := range uint64(seeds + 20) {
		options := measure.Options{Name: kinds[seed%5][0], Weighting: kinds[seed%5][1], Alpha: []float64{1, 3, 1e12}[seed%3]}
		h, pool, m := newHistory(seed, 12), parallel.Pool{Threads: 2}, measure.Of(options)
		weights := cliqueWeights(h.current)
		before := bruteCycleRows(weights, options)
		cycles, truss, groups := NewCycles(pool, m), &CycleTruss{}, listOf(h.current)
		if m.Weighted {
			groups = sets.List{}
		}
		must(t, cycles.Build(t.Context(), wideRowsOf(before), groups))
		must(t, truss.Build(t.Context(), cycles, false))
		for step := range steps {
			cycles, truss = restart(t, h, cycles, NewCycles(pool, m)), restart(t, h, truss, &CycleTruss{})
			came, went := h.step()
			added, removed, old := measure.Edges{List: listOf(came)}, measure.Edges{List: listOf(went)}, weights
			weights = cliqueWeights(h.current)
			if m.Weighted && step%5 == 0 { // the same row may both come and go
				added, removed = weightedEdges(weights), weightedEdges(old)
			} else if m.Weighted {
				added, removed = weightedEdges(difference(weights, old)), weightedEdges(difference(old, weights))
			}
			after := bruteCycleRows(weights, options)
			appeared, gone, err := cycles.Update(t.Context(), added, removed)
			must(t, err)
			checkChanges(t, seed, appeared, gone, unpeeled(before), unpeeled(after))
			if appeared.Cells.Len()+gone.Cells.Len() == 0 {
				continue
			}
			if step == 7 {
				must(t, truss.Build(t.Context(), cycles, true))
			}
			b := newBudget(t.Context(), math.MaxInt32)
			switch step % 10 {
			case 8: // so that the repair gives up somewhere, and the next may not be tried
				b.left = h.random.Int64N(5000)
			case 0, 1:
				truss.tooMany = 0
			}
			appeared, gone, err = truss.update(cycles, b)
			must(t, err)
			checkChanges(t, seed, appeared, gone, before, after)
			checkCycleOrder(t, truss, cycles, bruteCycles(weights, options))
			before = after
		}
	}
}

func unpeeled(rows map[mask]rankedValues) map[mask]rankedValues {
	bare := map[mask]rankedValues{}
	for cell, row := range rows {
		row.level = 0
		bare[cell] = row
	}
	return bare
}

func checkCycleOrder(t *testing.T, truss *CycleTruss, cycles *Cycles, all []bruteCycle) {
	owned, order := map[uint32]int64{}, cycleRepair{CycleTruss: truss}
	for _, cycle := range all {
		var edges []uint32
		for _, edge := range cycle.edges {
			edges = append(edges, cycles.find([2]uint32(edge.vertices())))
		}
		owned[order.first(edges)] += cycle.worth
	}
	for e, worth := range owned {
		if worth > truss.places[e].level {
			t.Fatalf("edge %d owns %d at level %d", e, worth, truss.places[e].level)
		}
	}
}

// Two hubs share enough neighbours for their wedges to be cached. In K(2,n) every edge has support and level n-1.
func TestRectanglesBetweenHubs(t *testing.T) {
	spokes := func(lo, hi uint32) (edges measure.Edges) {
		for v := lo; v < hi; v++ {
			edges.Append([]uint32{0, v + 2})
			edges.Append([]uint32{1, v + 2})
		}
		return edges
	}
	cycles, truss := NewCycles(parallel.Pool{}, measure.Of(measure.Options{Name: measure.Rectangle, Weighting: "none"})), &CycleTruss{}
	for _, step := range []struct {
		added, removed measure.Edges
		n              int
	}{{spokes(0, 70), spokes(0, 0), 70}, {spokes(70, 73), spokes(0, 1), 72}, {spokes(0, 0), spokes(1, 4), 69}} {
		_, _, err := cycles.Update(t.Context(), step.added, step.removed)
		must(t, err)
		appeared, _, err := truss.Update(t.Context(), cycles)
		must(t, err)
		want := slices.Repeat([]int64{int64(step.n - 1)}, 2*step.n)
		if !slices.Equal(appeared.Levels, want) || !slices.Equal(appeared.Supports, want) {
			t.Fatalf("with %d spokes: levels %v, supports %v", step.n, appeared.Levels, appeared.Supports)
		}
	}
}

func TestCyclesGiveWayToAFullPass(t *testing.T) {
	triangle := measure.Edges{List: listOf([]mask{3, 5, 6}), Weights: []float64{10, 10, 10}}
	for name, c := range map[string]struct {
		options        measure.Options
		added, removed measure.Edges
		want           error
	}{
		"overflow": {measure.Options{Name: measure.Triangle, Weighting: "min", Alpha: 1e18}, triangle, measure.Edges{}, errCostly},
		"unknown":  {measure.Options{Name: measure.Triangle, Weighting: "min", Alpha: 1}, measure.Edges{}, triangle, errInconsistent},
		"vast":     {measure.Options{Name: measure.Rectangle, Weighting: "none"}, measure.Edges{List: listOf([]mask{1<<63 - 1})}, measure.Edges{}, errCostly},
	} {
		_, _, err := NewCycles(parallel.Pool{}, measure.Of(c.options)).Update(t.Context(), c.added, c.removed)
		if !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
