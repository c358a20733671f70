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
// lists what they supported, and drops them. Threads may share the first two steps.
//
// Live bitmaps: the bitmaps hold each cell's state too. So a joist that has lost a member is never listed
// again, and no member is looked up unless its support is to be lowered.
//
// Prefetching: a round's cells lie far apart. So each step is taken for a batch of them, and requests the
// memory for the next.
type Residual struct {
	index   *Index
	workers []residualWorker
	states  []State
	words   []stateWord // beside the index's
}

// residualWorker is one thread's scratch space. Its batch is the cells that it is working on.
type residualWorker struct {
	walker      *Walker
	faces, keys []uint32 // Size for each cell of the batch
	places      []uint32 // in Words
	chosen      []uint64 // beside places: the bits whose cells lose a joist
	leaving     []uint32 // in Words: the bits that it has marked Leaving in this round
	_           [64]byte // keeps workers on cache lines of their own
}

// stateWord holds the low and the high bit of the state of each apex's cell. Absent ones are Gone.
type stateWord struct{ low, high uint64 }

// Residual returns the index's cells, all Waiting.
func (x *Index) Residual(pool parallel.Pool) *Residual {
	r := &Residual{index: x, states: make([]State, x.Len()), words: make([]stateWord, len(x.Words))}
	for _, walker := range x.Walkers(pool) {
		r.workers = append(r.workers, residualWorker{walker: walker})
	}
	for i, word := range x.Words {
		r.words[i] = stateWord{^word, ^word}
	}
	return r
}

// States gives each cell's state. The slice is the residual's own.
func (r *Residual) States() []State { return r.states }

// load looks up the faces of a batch, and the keys of its vertices.
func (w *residualWorker) load(x *Index, batch []uint32) {
	w.places = w.places[:0]
	for _, cell := range batch {
		w.places = append(w.places, cell*uint32(x.Size))
	}
	simd.Prefetch(x.Faces, w.places)
	simd.Prefetch(x.Vertices, w.places)
	w.faces, w.keys = resize(w.faces, len(batch)*x.Size), resize(w.keys, len(batch)*x.Size)
	faces, keys, size := w.faces, w.keys, x.Size
	for i, start := range w.places {
		for m := range size {
			faces[i*size+m], keys[i*size+m] = x.Faces[int(start)+m], x.Keys[x.Vertices[int(start)+m]]
		}
	}
	simd.Prefetch(x.Bitmaps, faces)
}

func resize[T any](scratch []T, n int) []T { return slices.Grow(scratch[:0], n)[:n] }

// Mark makes cells Fixed or Leaving. Shared says that other workers are marking other cells.
func (r *Residual) Mark(worker int, cells []uint32, state State, shared bool) {
	x, w := r.index, &r.workers[worker]
	for batch := range slices.Chunk(cells, simd.PrefetchBatch) {
		simd.Prefetch(r.states, batch)
		w.load(x, batch)
		places, keys := resize(w.places, len(w.faces)), w.keys
		for i, face := range w.faces {
			places[i] = x.Bitmaps[face].wordAt(1<<(keys[i]/64%64) - 1)
		}
		w.places = places
		simd.Prefetch(r.words, places)
		for i, cell := range batch {
			change := uint64(r.states[cell] ^ state)
			r.states[cell] = state
			for at := i * x.Size; at < (i+1)*x.Size; at++ {
				if keys[at] >= maxHubs {
					continue
				}
				word, low, high := &r.words[places[at]], change&1<<(keys[at]%64), change>>1<<(keys[at]%64)
				if shared {
					flip(&word.low, low)
					flip(&word.high, high)
				} else {
					word.low ^= low
					word.high ^= high
				}
				if state == Leaving {
					w.leaving = append(w.leaving, places[at])
				}
			}
		}
	}
}

// Drop makes the cells of a round, which are all that are Leaving, Gone. Mark has noted their words, so it
// looks up no face.
func (r *Residual) Drop(round []uint32) {
	for _, cell := range round {
		r.states[cell] = Gone
	}
	for i := range r.workers {
		w := &r.workers[i]
		for _, place := range w.leaving {
			r.words[place].low |= r.words[place].high
		}
		w.leaving = w.leaving[:0]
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
	x, w := r.index, &r.workers[worker]
	w.load(x, cells)
	const lineWords = 4
	w.places = w.places[:0]
	for _, face := range w.faces {
		first := x.Bitmaps[face].Word
		w.places = append(w.places, first, first+lineWords)
	}
	simd.Prefetch(r.words, w.places)
	w.places, w.chosen = w.places[:0], w.chosen[:0]
	for at := 0; at < len(w.faces); at += x.Size {
		if x.Size == 3 {
			r.chooseOfThree(w, w.faces[at:at+3], w.keys[at:at+3])
		} else {
			r.choose(w, w.faces[at:at+x.Size], w.keys[at:at+x.Size])
		}
	}
	simd.Prefetch(x.Words, w.places)
	simd.Prefetch(x.Firsts, w.places)
	start := len(members)
	members = simd.AppendRanks(members, x.Words, x.Firsts, w.places, w.chosen)
	entries := members[start:]
	for i, entry := range entries {
		entries[i] = x.Cells[entry]
	}
	if x.allHubs() {
		return members
	}
	for i, cell := range cells {
		walker := w.walker
		walker.found, walker.members = walker.found[:0], walker.members[:0]
		walker.load(cell)
		walker.searchRest(cell, true)
		for j, apex := range walker.found {
			members = r.appendWaiting(members, w.keys[i*x.Size:], apex, Joists{walker}.Members(j))
		}
	}
	return members
}

// lost has the apexes of a word that give no joist to a cell, whose own vertex in that link has the key.
func (s stateWord) lost(key uint32, base int) uint64 {
	return s.high & (s.low | ^uint64(0)<<max(int(key)-base, 0))
}

func (s stateWord) waiting() uint64 { return ^(s.low | s.high) }

// choose adds one cell's words to places and chosen. The tests are unpredictable, so they are done without
// branches.
func (r *Residual) choose(w *residualWorker, faces, keys []uint32) {
	bitmaps, mask := w.walker.bitmaps, ^uint64(0)
	for m, face := range faces {
		bitmaps[m] = r.index.Bitmaps[face]
		mask &= bitmaps[m].Mask
	}
	n := len(w.places)
	places, chosen := w.room(bits.OnesCount64(mask) * len(faces))
	for ; mask != 0; mask &= mask - 1 {
		base, lost, own := 64*bits.TrailingZeros64(mask), uint64(0), places[n:n+len(faces)]
		for m, bitmap := range bitmaps {
			own[m] = bitmap.wordAt(lowBits(mask))
			lost |= r.words[own[m]].lost(keys[m], base)
		}
		for _, place := range own {
			places[n], chosen[n] = place, r.words[place].waiting()&^lost
			n += nonzero(chosen[n])
		}
	}
	w.places, w.chosen = places[:n], chosen[:n]
}

// chooseOfThree is choose with its loops unrolled for the usual size.
func (r *Residual) chooseOfThree(w *residualWorker, faces, keys []uint32) {
	a, b, c := r.index.Bitmaps[faces[0]], r.index.Bitmaps[faces[1]], r.index.Bitmaps[faces[2]]
	mask, n, words := a.Mask&b.Mask&c.Mask, len(w.places), r.words
	places, chosen := w.room(3 * bits.OnesCount64(mask))
	for ; mask != 0; mask &= mask - 1 {
		base, below := 64*bits.TrailingZeros64(mask), lowBits(mask)
		i, j, k := a.wordAt(below), b.wordAt(below), c.wordAt(below)
		x, y, z := words[i], words[j], words[k]
		lost := x.lost(keys[0], base) | y.lost(keys[1], base) | z.lost(keys[2], base)
		places[n], chosen[n] = i, x.waiting()&^lost
		n += nonzero(x.waiting() &^ lost)
		places[n], chosen[n] = j, y.waiting()&^lost
		n += nonzero(y.waiting() &^ lost)
		places[n], chosen[n] = k, z.waiting()&^lost
		n += nonzero(z.waiting() &^ lost)
	}
	w.places, w.chosen = places[:n], chosen[:n]
}

// room returns places and chosen with so many more entries.
func (w *residualWorker) room(more int) ([]uint32, []uint64) {
	n := len(w.places) + more
	return slices.Grow(w.places, more)[:n], slices.Grow(w.chosen, more)[:n]
}

func nonzero(word uint64) int { return int((word | -word) >> 63) }

// appendWaiting appends the Waiting members of a joist, if the cell with those keys takes it.
func (r *Residual) appendWaiting(members, keys []uint32, apex uint32, joist []uint32) []uint32 {
	start := len(members)
	for m, member := range joist {
		switch state := r.states[member]; {
		case state == Waiting:
			members = append(members, member)
		case state == Gone || state == Leaving && keys[m] < apex:
			return members[:start]
		}
	}
	return members
}
