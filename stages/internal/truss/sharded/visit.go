package sharded

import (
	"context"
	"slices"
)

// neighbourhood is a shard's ceilings, and the joists of its cells. Joists are numbered with the inner ones
// first, then those whose opposite cells are in later shards, and last the caps from earlier shards.
type neighbourhood struct {
	size             int
	ceilings, bounds []uint32
	inner, held      uint32   // where the first and the second kind end
	members          []uint32 // size+1 for each of the first two kinds
	capped           []uint32 // for each of the third kind, its one member here
	values           []uint32 // by joist: the least ceiling of its members
	borders          []border

	counts    []uint32 // by cell: its joists whose values reach its ceiling
	starts    []uint32 // by cell, and one more: where its joists start in incident
	incident  []uint32
	histogram []uint32

	// queue is a ring of the cells that have too few joists for their ceilings.
	queue        []uint32
	head, queued int
}

// border is the joists lo to hi, which have members in another shard.
type border struct {
	shard  int
	lo, hi uint32
	sum    uint64 // of their values when they were loaded
}

// visit lowers a shard's ceilings as far as those of the others allow, and returns the shards for which that is
// news: the ones that share a joist whose value fell.
func (w *work) visit(ctx context.Context) (told []int, err error) {
	n, index, memory := neighbourhood{size: w.Size}, w.index, w.memory
	if err := n.load(w); err != nil {
		return nil, err
	}
	n.count(memory)
	if n.queued == 0 {
		return nil, nil
	}
	for i := range n.borders {
		n.borders[i].sum = n.sum(n.borders[i])
	}
	n.index(memory)
	for step := 0; n.queued > 0; step++ {
		if step%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		cell := n.queue[n.head]
		n.head, n.queued = (n.head+1)%len(n.queue), n.queued-1
		n.lower(cell)
	}
	for _, b := range n.borders {
		if n.sum(b) == b.sum {
			continue
		}
		told = append(told, b.shard)
		if b.shard > index {
			if err := w.append(key{capsKind, index, b.shard}, n.caps(b)); err != nil {
				return nil, err
			}
		}
	}
	return told, w.append(own(ceilingsKind, index), n.ceilings)
}

// load reads the joists. Their values are as yet only what the other shards allow.
func (n *neighbourhood) load(w *work) (err error) {
	index, memory := w.index, w.memory
	if n.ceilings, err = w.read(own(ceilingsKind, index)); err != nil {
		return err
	}
	if n.bounds, err = w.read(own(boundsKind, index)); err != nil {
		return err
	}
	width, words, caps := n.size+1, 0, 0
	for other := range w.shards() {
		words += w.given[key{joistsKind, index, other}].len()
		caps += (w.given[key{capsKind, other, index}].len() + w.given[key{fixedCapsKind, other, index}].len()) / 2
	}
	n.members, n.capped, n.values = memory.take(words), memory.take(caps)[:0], memory.take(words/width + caps)[:0]
	for later := index; later < w.shards(); later++ {
		if err := n.loadJoists(w, key{joistsKind, index, later}); err != nil {
			return err
		}
	}
	n.held = uint32(len(n.values))
	for earlier := range index {
		lo := len(n.values)
		if err := n.loadCaps(w, key{capsKind, earlier, index}); err != nil {
			return err
		}
		n.borders = append(n.borders, border{shard: earlier, lo: uint32(lo), hi: uint32(len(n.values))})
		if err := n.loadCaps(w, key{fixedCapsKind, earlier, index}); err != nil {
			return err
		}
	}
	return nil
}

func (n *neighbourhood) loadJoists(w *work, k key) (err error) {
	width, lo := n.size+1, len(n.values)
	members := n.members[lo*width:][:w.given[k].len()]
	if err := w.fill(k, members); err != nil || len(members) == 0 {
		return err
	}
	n.values = n.values[:lo+len(members)/width]
	ceilings, used := n.ceilings, w.memory.used
	if k.To == k.From {
		n.inner = uint32(len(n.values))
	} else {
		n.borders = append(n.borders, border{shard: k.To, lo: uint32(lo), hi: uint32(len(n.values))})
		if ceilings, err = w.read(own(ceilingsKind, k.To)); err != nil {
			return err
		}
	}
	for i := range n.values[lo:] {
		n.values[lo+i] = ceilings[members[i*width+n.size]]
	}
	w.memory.used = used
	return nil
}

func (n *neighbourhood) loadCaps(w *work, k key) error {
	used := w.memory.used
	pairs, err := w.read(k)
	if err != nil {
		return err
	}
	w.memory.used = used
	for at := 0; at < len(pairs); at += 2 {
		if cell := pairs[at]; n.ceilings[cell] > n.bounds[cell] {
			n.capped, n.values = append(n.capped, cell), append(n.values, pairs[at+1])
		}
	}
	return nil
}

// membersOf returns a joist's members in this shard.
func (n *neighbourhood) membersOf(joist uint32) []uint32 {
	switch at := int(joist) * (n.size + 1); {
	case joist < n.inner:
		return n.members[at : at+n.size+1]
	case joist < n.held:
		return n.members[at : at+n.size]
	default:
		return n.capped[joist-n.held:][:1]
	}
}

// count completes the values, fills counts and the queue, and leaves each cell's number of joists in starts.
func (n *neighbourhood) count(memory *arena) {
	cells := len(n.ceilings)
	n.counts, n.starts, n.queue = memory.zeros(cells), memory.zeros(cells+1), memory.take(cells)
	ceilings, counts, degrees := n.ceilings, n.counts, n.starts
	for joist, value := range n.values {
		members := n.membersOf(uint32(joist))
		for _, member := range members {
			value = min(value, ceilings[member])
		}
		n.values[joist] = value
		for _, member := range members {
			degrees[member]++
			counts[member] += uint32((uint64(ceilings[member]-value) - 1) >> 63) // 1 if equal, without a branch
		}
	}
	for cell, ceiling := range ceilings {
		if counts[cell] < ceiling {
			n.push(uint32(cell))
		}
	}
}

func (n *neighbourhood) push(cell uint32) {
	if n.ceilings[cell] > n.bounds[cell] {
		n.queue[(n.head+n.queued)%len(n.queue)] = cell
		n.queued++
	}
}

// index lists each cell's joists.
func (n *neighbourhood) index(memory *arena) {
	starts := n.starts
	for cell := range starts[1:] {
		starts[cell+1] += starts[cell]
	}
	incident := memory.take(int(starts[len(starts)-1]))
	for joist := range uint32(len(n.values)) {
		for _, member := range n.membersOf(joist) {
			starts[member]--
			incident[starts[member]] = joist
		}
	}
	n.incident, n.histogram = incident, make([]uint32, slices.Max(n.ceilings)+1)
}

// lower sets a cell's ceiling to the h-index of its joists' values, or to its bound, and queues the cells
// that this leaves with too few.
func (n *neighbourhood) lower(cell uint32) {
	joists, values, ceiling := n.incident[n.starts[cell]:n.starts[cell+1]], n.values, n.ceilings[cell]
	histogram := n.histogram[:ceiling+1]
	clear(histogram)
	for _, joist := range joists {
		histogram[values[joist]]++
	}
	count := histogram[ceiling]
	for count < ceiling && ceiling > n.bounds[cell] {
		ceiling--
		count += histogram[ceiling]
	}
	n.ceilings[cell], n.counts[cell] = ceiling, count
	for _, joist := range joists {
		old := values[joist]
		if old <= ceiling {
			continue
		}
		values[joist] = ceiling
		for _, member := range n.membersOf(joist) {
			if n.ceilings[member] != old {
				continue
			}
			if n.counts[member] == old {
				n.push(member)
			}
			n.counts[member]--
		}
	}
}

func (n *neighbourhood) sum(b border) (sum uint64) {
	for _, value := range n.values[b.lo:b.hi] {
		sum += uint64(value)
	}
	return sum
}

// caps returns the opposite cell and the value of each joist of a border, in the memory of their members.
func (n *neighbourhood) caps(b border) []uint32 {
	width := n.size + 1
	words := n.members[int(b.lo)*width:]
	for i, value := range n.values[b.lo:b.hi] {
		words[2*i], words[2*i+1] = words[i*width+n.size], value
	}
	return words[:2*(b.hi-b.lo)]
}
