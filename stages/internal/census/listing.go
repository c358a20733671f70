package census

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/induced"
	"github.com/joistflow/joist/stages/internal/simplet"
	"github.com/joistflow/joist/stages/internal/work"
)

// list visits every connected set whose most senior vertex is in the range. A hub's sets can be most
// of the work, so they are shared out by their first edge.
func (c *Counter) list(ctx context.Context, pool work.Pool, r Range) (Tally, error) {
	offsets := c.complex.Neighbours.Offsets
	first := int(offsets[r.Lo])
	listers := make([]*lister, pool.Workers())
	err := pool.Try(ctx, int(offsets[r.Hi])-first, 4, func(worker, lo, hi int) error {
		if listers[worker] == nil {
			listers[worker] = newLister(c.complex, c.size)
		}
		for arc := first + lo; arc < first+hi; arc++ {
			after, _ := slices.BinarySearch(offsets, uint32(arc)+1)
			if err := listers[worker].fromEdge(ctx, uint32(after-1), c.complex.Neighbours.Vertices[arc]); err != nil {
				return err
			}
		}
		return nil
	})
	var total Tally
	for _, l := range listers {
		if l != nil {
			total.Add(l.tally.finish())
		}
	}
	return total, err
}

// lister grows connected sets as in Wernicke's ESU, which meets each once. It keeps the link of
// every vertex next to the set, so the word of the set with one more vertex costs a shift.
type lister struct {
	*induced.Complex
	size     int
	root     uint32
	frontier []uint32       // juniors of the root next to the set, in the order they were met
	met      []simplet.Face // for each facet, the members of the set that it holds
	links    []uint32       // for each vertex, bit S says that it forms a face with the members S
	subsets  [1 << (simplet.MaxSize - 1)]uint32
	tally    wordTally
	work     int // since the last look at the context
}

func newLister(c *induced.Complex, size int) *lister {
	l := &lister{Complex: c, size: size, met: make([]simplet.Face, c.Facets.Len()), links: make([]uint32, c.Order())}
	for face := range l.subsets {
		l.subsets[face] = uint32(simplet.Of(simplet.Face(face)))
	}
	l.push(0, 0)
	return l
}

// fromEdge lists the sets that start with root and second, if that is a junior of it.
func (l *lister) fromEdge(ctx context.Context, root, second uint32) error {
	if second < root {
		return nil
	}
	if root != l.root {
		l.pop(l.root, 0)
		l.root, l.frontier = root, l.frontier[:0]
		l.push(root, 0)
	}
	at, _ := slices.BinarySearch(l.frontier, second)
	return l.grow(ctx, simplet.Of(1), 1, at, at+1)
}

// grow lists the sets that add one of frontier[lo:hi] to the current members, and none before it.
func (l *lister) grow(ctx context.Context, word simplet.Word, members, lo, hi int) error {
	if members == l.size-1 {
		l.tally.addAll(word, members, l.frontier[lo:hi], l.links)
		l.work += hi - lo
		return nil
	}
	known := len(l.frontier)
	for at := lo; at < hi; at++ {
		if l.work > 1<<20 {
			if l.work = 0; ctx.Err() != nil {
				return ctx.Err()
			}
		}
		v := l.frontier[at]
		larger := cone(word, members, l.links[v])
		l.push(v, members)
		if err := l.grow(ctx, larger, members+1, at+1, len(l.frontier)); err != nil {
			return err
		}
		l.pop(v, members)
		l.frontier = l.frontier[:known]
	}
	return nil
}

// cone adds a vertex with the given link to a word of that many members.
func cone(word simplet.Word, members int, link uint32) simplet.Word {
	return word | simplet.Word(link|1)<<(1<<members)
}

// push makes v the member with the given number.
func (l *lister) push(v uint32, member int) {
	for _, u := range l.Neighbours.At(int(v)) {
		if u > l.root && l.links[u] == 0 {
			l.frontier = append(l.frontier, u)
		}
	}
	for _, f := range l.Holders.At(int(v)) {
		l.met[f] |= 1 << member
		faces := l.subsets[l.met[f]]
		holds := l.Facets.At(int(f))
		for _, u := range holds {
			l.links[u] |= faces
		}
		l.work += len(holds)
	}
}

// pop undoes the last push, but for the frontier.
func (l *lister) pop(v uint32, member int) {
	earlier := uint32(1)<<(1<<member) - 1
	l.links[v] &= earlier
	for _, u := range l.Neighbours.At(int(v)) {
		l.links[u] &= earlier
	}
	for _, f := range l.Holders.At(int(v)) {
		l.met[f] &^= 1 << member
	}
}

// recentBits sizes the table of recent words to stay in a core's own cache.
const recentBits = 15

// wordTally counts words as they are numbered, and names one only when it leaves the table.
type wordTally struct {
	recent  [1 << recentBits]wordCount
	classes simplet.Classes
	counts  []uint64 // by class
}

type wordCount struct {
	word  simplet.Word
	count uint64
}

// addAll counts the word with each one of the last vertices added.
func (t *wordTally) addAll(word simplet.Word, members int, last, links []uint32) {
	for _, v := range last {
		whole := cone(word, members, links[v])
		slot := &t.recent[whole.Hash(recentBits)]
		if slot.word != whole {
			t.evict(slot)
			slot.word = whole
		}
		slot.count++
	}
}

func (t *wordTally) evict(slot *wordCount) {
	if slot.count == 0 {
		return
	}
	class := t.classes.Of(slot.word)
	if class == len(t.counts) {
		t.counts = append(t.counts, 0)
	}
	t.counts[class] += slot.count
	slot.count = 0
}

func (t *wordTally) finish() Tally {
	for i := range t.recent {
		t.evict(&t.recent[i])
	}
	listed := make(map[simplet.Word]uint64, len(t.counts))
	for class, count := range t.counts {
		listed[t.classes.Words[class]] = count
	}
	return Tally{Listed: listed}
}
