package incremental

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// order finds the first peeling order. The levels are known, so each is ordered by itself, and a cell
// whose support is its level comes first without a look at its joists.
func (t *trussLayer) order(ctx context.Context, pool parallel.Pool) error {
	var members [][]uint32 // by level
	for c, level := range t.levels {
		t.states[c].owned = t.supports[c]
		members = extend(members, int(level)+1)
		members[level] = append(members[level], uint32(c))
	}
	t.back = 2 * spacing * int64(t.bound()+1)
	orderers := make([]*orderer, pool.Workers())
	return pool.Try(ctx, len(members), 1, func(worker, level, _ int) error {
		if orderers[worker] == nil {
			orderers[worker] = newOrderer(t)
		}
		o := orderers[worker]
		for ; int(o.level) < level; o.level++ { // each worker is handed rising levels
			for _, c := range members[o.level] {
				o.markPeeled(c)
			}
		}
		return o.orderLevel(slices.Clone(members[level]), newBudget(ctx, math.MaxInt64/2))
	})
}

// orderer orders whole levels for one worker.
type orderer struct {
	sweep
	// unpeeled has a bit for each apex of the directly indexed coface lists, until its cell is peeled. In
	// a dense core, counting joists is then an intersection of a few machine words.
	unpeeled map[uint32][]uint64
	common   []uint64
	position int64 // the last that was given in this level
}

func newOrderer(layer *trussLayer) *orderer {
	o := &orderer{sweep: newSweep(layer), unpeeled: map[uint32][]uint64{}}
	for id, f := range layer.cofaces {
		if f.direct != nil {
			words := make([]uint64, len(f.direct)/64+1)
			for _, apex := range f.apexes {
				words[apex/64] |= 1 << (apex % 64)
			}
			o.unpeeled[uint32(id)] = words
		}
	}
	return o
}

// orderLevel makes passes that peel whatever they can, until they have cost as much as a sweep
// would. Each pass counts for every cell that is left, so a long cascade goes to the sweep.
func (o *orderer) orderLevel(cells []uint32, b *budget) error {
	const waiting = math.MaxInt64
	cells = slices.DeleteFunc(cells, func(c uint32) bool {
		settled := o.supports[c] <= o.level
		if settled {
			o.markPeeled(c)
		} else {
			o.states[c].position = waiting
		}
		return settled
	})
	o.position = 0
	limit := b.left - int64(len(cells))*recordSteps*int64(o.level+4)
	for len(cells) > 0 && b.left > limit && b.err == nil {
		cells = slices.DeleteFunc(cells, func(c uint32) bool {
			state := &o.states[c]
			state.position = o.position + spacing
			state.owned = o.countUnpeeled(c, b)
			if state.owned > o.level {
				state.position = waiting
				return false
			}
			o.position = state.position
			o.markPeeled(c)
			return true
		})
	}
	slices.SortFunc(cells, func(c, d uint32) int { return int(o.states[c].owned - o.states[d].owned) })
	o.sweepAll(cells, b)
	return b.err
}

// sweepAll visits the cells in the order given. None may be left to rise, if the levels are true.
func (o *orderer) sweepAll(cells []uint32, b *budget) {
	for i, c := range cells {
		o.states[c].position, o.states[c].phase = o.position+int64(i+1)*spacing, queued
	}
	for i := 0; i < len(cells) && b.err == nil; i++ {
		o.visit(cells[i], b)
		next := o.back
		if i+1 < len(cells) {
			next = o.states[cells[i+1]].position
		}
		o.peelReady(o.states[cells[i]].position, next, b)
	}
	if o.deferredCount > 0 {
		b.fail(errInconsistent)
	}
	o.forgetLevel()
}

func (o *orderer) countUnpeeled(c uint32, b *budget) int32 {
	if b.err != nil {
		return 0
	}
	faces := o.facesOf(c)
	if slices.ContainsFunc(faces, func(id uint32) bool { return o.cofaces[id].direct == nil }) {
		return int32(len(o.unpeeledJoists(c, b)) / o.size)
	}
	common := append(o.common[:0], o.unpeeled[faces[0]]...)
	for _, id := range faces[1:] {
		words := o.unpeeled[id]
		common = common[:min(len(common), len(words))]
		for i := range common {
			common[i] &= words[i]
		}
	}
	count := 0
	for _, word := range common {
		count += bits.OnesCount64(word)
	}
	o.common = common
	b.spend(lookupSteps + len(common))
	return int32(count)
}

func (o *orderer) markPeeled(c uint32) {
	for i, id := range o.facesOf(c) {
		if o.cofaces[id].direct != nil {
			apex := o.at(c)[i]
			o.unpeeled[id][apex/64] &^= 1 << (apex % 64)
		}
	}
}
