package topology

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// HoleBytes is the memory of a hole whose members have a size, from its list to its table.
func HoleBytes(size int) float64 { return 48 + 12*float64(size+1) }

// Holes lists open joists, each as the simplex that would close it and its members' least trussness.
type Holes struct {
	Simplices sets.List
	Trussness []int64
}

// Holes returns the open joists by falling trussness, and then in the order of their vertices' ranks.
// A positive top keeps only that many.
func (d *Decomposition) Holes(ctx context.Context, pool parallel.Pool, rank []uint32, top int) (Holes, error) {
	spanned := facets.New(d.facets)
	lists := make([]topHoles, pool.Workers())
	visitor := openJoistVisitor{
		floor: func(worker int) int64 { return lists[worker].floor },
		visit: func(worker int, cell []uint32, apex uint32, trussness int64) error {
			list := &lists[worker]
			list.add(cell, apex, trussness, rank)
			const slack = 1024
			if top > 0 && (len(list.Trussness)-slack)/2 > top {
				list.Holes = list.best(top)
				list.floor = list.Trussness[top-1]
			}
			if len(list.Simplices.Vertices)*len(lists) > math.MaxUint32 {
				return errors.New("there are too many holes to list: keep the best with top")
			}
			held := float64(len(list.Trussness)*len(lists)) * HoleBytes(len(cell))
			if pool.Require(held) != nil {
				if top == 0 {
					held = max(held, d.mostHoleBytes())
				}
				return fmt.Errorf("the holes are %w, or keep the best with top", pool.Require(held))
			}
			return nil
		},
	}
	for _, size := range d.sizes() {
		if err := visitor.run(ctx, pool, d.of(size), spanned); err != nil {
			return Holes{}, err
		}
	}
	all := lists[0].Holes
	for _, list := range lists[1:] {
		for i := range list.Trussness {
			all.Simplices.Append(list.Simplices.At(i))
		}
		all.Trussness = append(all.Trussness, list.Trussness...)
	}
	all = all.best(top)
	vertexOf := make([]uint32, len(rank))
	for v, r := range rank {
		vertexOf[r] = uint32(v)
	}
	all.Simplices = all.Simplices.Map(vertexOf)
	return all, ctx.Err()
}

// mostHoleBytes counts as open every joist that a cell has beyond its lower bound.
func (d *Decomposition) mostHoleBytes() (bytes float64) {
	for size, c := range d.bySize {
		var beyond int64
		for i, support := range c.Supports {
			beyond += support - c.Bounds[i]
		}
		bytes += float64(beyond) / float64(size+1) * HoleBytes(size)
	}
	return bytes
}

// topHoles is one worker's holes, by vertex rank. No hole below the floor can be among the top.
type topHoles struct {
	Holes
	floor  int64
	ranked []uint32
}

func (t *topHoles) add(cell []uint32, apex uint32, trussness int64, rank []uint32) {
	t.ranked = append(t.ranked[:0], rank[apex])
	for _, v := range cell {
		t.ranked = append(t.ranked, rank[v])
	}
	slices.Sort(t.ranked)
	t.Simplices.Append(t.ranked)
	t.Trussness = append(t.Trussness, trussness)
}

// best returns the first top holes in order, or all of them if top is zero.
func (h Holes) best(top int) Holes {
	// The keys carry the first two vertices, so that few comparisons need to look up the rest.
	type key struct {
		trussness, hole uint32
		start           uint64
	}
	keys := make([]key, len(h.Trussness))
	for i, trussness := range h.Trussness {
		simplex := h.Simplices.At(i)
		keys[i] = key{uint32(trussness), uint32(i), uint64(simplex[0])<<32 | uint64(simplex[1])}
	}
	slices.SortFunc(keys, func(a, b key) int {
		if order := cmp.Or(cmp.Compare(b.trussness, a.trussness), cmp.Compare(a.start, b.start)); order != 0 {
			return order
		}
		return slices.Compare(h.Simplices.At(int(a.hole)), h.Simplices.At(int(b.hole)))
	})
	if top > 0 {
		keys = keys[:min(top, len(keys))]
	}
	order, trussness := make([]uint32, len(keys)), make([]int64, len(keys))
	for i, k := range keys {
		order[i], trussness[i] = k.hole, int64(k.trussness)
	}
	return Holes{h.Simplices.Select(order), trussness}
}
