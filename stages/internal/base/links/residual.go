package links

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// State says how far a cell of a Residual has come.
type State uint8

// A cell is Waiting, or Fixed if its support is never to be lowered. It is Leaving during the round that
// removes it, and then Gone.
const (
	Waiting State = iota
	Fixed
	Leaving
	Gone
)

// Residual is the cells of an index that peeling has not yet removed. A round marks its cells Leaving,
// lists what they supported, and marks them Gone. Threads may share each of those steps.
//
// Live bitmaps: the bitmaps hold each cell's state too. So a joist that has lost a member is never listed
// again, and no member is looked up unless its support is to be lowered.
type Residual struct {
	index   *Index
	walkers []*Walker
	states  []State
	words   []stateWord // beside the index's
}

// stateWord holds the low and the high bit of the state of each apex's cell. Absent ones are Gone.
type stateWord struct{ low, high uint64 }

// Residual returns the index's cells, all Waiting.
func (x *Index) Residual(pool parallel.Pool) *Residual {
	r := &Residual{index: x, walkers: x.Walkers(pool), states: make([]State, x.Len()), words: make([]stateWord, len(x.Words))}
	for i, word := range x.Words {
		r.words[i] = stateWord{^word, ^word}
	}
	return r
}

// States gives each cell's state. The slice is the residual's own.
func (r *Residual) States() []State { return r.states }

// Mark gives cells a later state. Shared says that other threads are marking other cells.
func (r *Residual) Mark(cells []uint32, state State, shared bool) {
	x := r.index
	for _, cell := range cells {
		change := uint64(r.states[cell] ^ state)
		r.states[cell] = state
		vertices := x.At(cell)
		for m, face := range x.FacesOf(cell) {
			key := x.Keys[vertices[m]]
			if int(key) >= len(x.Hubs) {
				continue
			}
			word := &r.words[x.Bitmaps[face].wordAt(1<<(key/64%64)-1)]
			low, high := change&1<<(key%64), change>>1<<(key%64)
			if shared {
				flip(&word.low, low)
				flip(&word.high, high)
			} else {
				word.low ^= low
				word.high ^= high
			}
		}
	}
}

// flip changes a bit that no other thread changes.
func flip(word *uint64, bit uint64) {
	switch {
	case bit == 0:
	case atomic.LoadUint64(word)&bit == 0:
		atomic.AddUint64(word, bit)
	default:
		atomic.AddUint64(word, -bit)
	}
}

// Supported appends the Waiting members of the joists that some Leaving cells take with them. Of a joist's
// Leaving members, the one that lacks the vertex of lowest key takes it.
func (r *Residual) Supported(members []uint32, worker int, cells []uint32) []uint32 {
	x, w := r.index, r.walkers[worker]
	simd.Prefetch(r.states, cells)
	for _, cell := range cells {
		vertices := x.At(cell)
		for mask := w.load(cell); mask != 0; mask &= mask - 1 {
			base, own := int64(64*bits.TrailingZeros64(mask)), ^uint64(0)
			for m, bitmap := range w.bitmaps {
				w.places[m] = bitmap.wordAt(lowBits(mask))
				word := r.words[w.places[m]]
				above := ^uint64(0) << max(int64(x.Keys[vertices[m]])-base, 0)
				own &^= word.high & (word.low | above)
			}
			if own == 0 {
				continue
			}
			for _, place := range w.places {
				members = appendCells(members, x.Cells[x.Firsts[place]:], x.Words[place], own&^(r.words[place].low|r.words[place].high))
			}
		}
		w.found, w.members = w.found[:0], w.members[:0]
		w.searchRest(cell, true)
		for i, key := range w.found {
			members = r.appendWaiting(members, vertices, key, Joists{w}.Members(i))
		}
	}
	return members
}

// appendCells appends the cells of the chosen bits of a word.
func appendCells(members, cells []uint32, word, chosen uint64) []uint32 {
	at := len(members)
	members = slices.Grow(members, 64)[:at+64]
	for ; chosen != 0; chosen &= chosen - 1 {
		members[at] = cells[bits.OnesCount64(word&lowBits(chosen))]
		at++
	}
	return members[:at]
}

// appendWaiting appends the Waiting members of a joist, if the cell with those vertices takes it.
func (r *Residual) appendWaiting(members, vertices []uint32, apex uint32, joist []uint32) []uint32 {
	start := len(members)
	for m, member := range joist {
		switch state := r.states[member]; {
		case state == Waiting:
			members = append(members, member)
		case state == Gone || state == Leaving && r.index.Keys[vertices[m]] < apex:
			return members[:start]
		}
	}
	return members
}
