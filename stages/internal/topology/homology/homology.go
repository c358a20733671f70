package homology

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/unionfind"
)

// Layer holds the simplices of one dimension. They enter the complex from the highest level down,
// and none may have a higher level than one of its faces.
type Layer struct {
	// Levels has one entry for each simplex. The reduction is quickest when simplices are numbered in
	// lexicographic order, which then breaks ties.
	Levels []int64
	// Faces gives each simplex's faces in turn, by their numbers in the layer below. A simplex of
	// dimension d has d+1 of them, and a vertex none.
	Faces []uint32
}

// Bar is the life of one class. Death is lower than Birth, and means nothing if the class is Essential.
type Bar struct {
	Dimension    int
	Birth, Death int64
	Essential    bool // it never dies
}

// Bars returns the bars of positive length, in no promised order. Layer d holds dimension d. The last
// layer only kills classes, so bars have dimensions up to len(layers)-2.
func Bars(ctx context.Context, pool parallel.Pool, layers []Layer) ([]Bar, error) {
	if len(layers) < 2 {
		return nil, nil
	}
	orders := make([]order, len(layers))
	err := pool.Quiet().For(ctx, len(layers), 1, func(_, d, _ int) { orders[d] = entryOrder(layers[d].Levels) })
	if err != nil {
		return nil, err
	}
	bars, killers := components(layers[0], layers[1], orders[1])
	for d := 1; d+1 < len(layers); d++ {
		matrix := coboundaries(layers[d+1], d+2, orders[d], orders[d+1])
		pivots, err := reduce(ctx, pool, matrix, killers, len(orders[d+1]))
		if err != nil {
			return nil, err
		}
		next := make([]bool, len(orders[d+1]))
		for place, pivot := range pivots {
			if killers[place] {
				continue
			}
			bar := Bar{Dimension: d, Birth: layers[d].Levels[orders[d][place]], Essential: pivot == none}
			if !bar.Essential {
				next[pivot] = true
				bar.Death = layers[d+1].Levels[orders[d+1][pivot]]
			}
			if bar.Essential || bar.Death != bar.Birth {
				bars = append(bars, bar)
			}
		}
		killers = next
	}
	return bars, nil
}

// Betti counts the essential classes in each of the first dimensions.
func Betti(bars []Bar, dimensions int) []int {
	numbers := make([]int, dimensions)
	for _, bar := range bars {
		if bar.Essential {
			numbers[bar.Dimension]++
		}
	}
	return numbers
}

// order lists a layer's simplices as they enter. A simplex's position in it is its place.
type order []uint32

// entryOrder is a counting sort over the distinct levels, which are few.
func entryOrder(levels []int64) order {
	next := map[int64]*uint32{}
	var distinct []int64
	var last *uint32
	for i, level := range levels {
		if i == 0 || level != levels[i-1] {
			last = next[level]
			if last == nil {
				last = new(uint32)
				next[level], distinct = last, append(distinct, level)
			}
		}
		*last++
	}
	slices.SortFunc(distinct, func(a, b int64) int { return cmp.Compare(b, a) })
	start := uint32(0)
	for _, level := range distinct {
		*next[level], start = start, start+*next[level]
	}
	entering := make(order, len(levels))
	for i, level := range levels {
		if i == 0 || level != levels[i-1] {
			last = next[level]
		}
		entering[*last] = uint32(i)
		*last++
	}
	return entering
}

// components finds the bars of dimension 0 by union-find, and marks by place the edges that end one.
func components(vertices, edges Layer, entering order) (bars []Bar, killers []bool) {
	forest := unionfind.New(len(vertices.Levels))
	births := slices.Clone(vertices.Levels) // of the component, at its root
	killers = make([]bool, len(entering))
	for place, edge := range entering {
		a, b := forest.Find(edges.Faces[2*edge]), forest.Find(edges.Faces[2*edge+1])
		root, merged := forest.Union(a, b)
		if !merged {
			continue
		}
		killers[place] = true
		// The elder rule: of two components that meet, the one that entered later dies.
		younger := min(births[a], births[b])
		births[root] = max(births[a], births[b])
		if death := edges.Levels[edge]; death != younger {
			bars = append(bars, Bar{Birth: younger, Death: death})
		}
	}
	for v, birth := range births {
		if forest.Find(uint32(v)) == uint32(v) {
			bars = append(bars, Bar{Birth: birth, Essential: true})
		}
	}
	return bars, killers
}
