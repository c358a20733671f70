package census

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// list visits every connected set whose highest vertex is in the range. A hub's sets can be most
// of the work, so they are shared out by their first edge.
func (c *Counter) list(ctx context.Context, pool parallel.Pool, r Range) (Tally, error) {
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

// lister grows connected sets as in Wernicke's ESU, which meets each once. Incremental links: it keeps,
// for every neighbour of the set, the subsets of the set that form a face with it. The word of the set
// with that neighbour added then costs one shift.
type lister struct {
	*induced.Complex
	size      int
	root      uint32
	frontier  []uint32       // neighbours of the set that are lower than the root, in the order they were met
	placeOf   []uint32       // in the frontier
	remaining linkCounts     // of the frontier past the member that joined last but one
	membersIn []simplet.Face // for each facet, the members of the set that it holds
	links     []uint32       // for each vertex, bit S says that it forms a face with the members S
	subsets   [1 << (simplet.MaxSize - 1)]uint32
	tally     wordTally
	work      int // since the last check of the context
}

func newLister(c *induced.Complex, size int) *lister {
	l := &lister{
		Complex: c, size: size,
		placeOf: make([]uint32, c.Order()), membersIn: make([]simplet.Face, c.Facets.Len()), links: make([]uint32, c.Order()),
	}
	for face := range l.subsets {
		l.subsets[face] = uint32(simplet.Of(simplet.Face(face)))
	}
	l.push(0, 0)
	return l
}

// fromEdge lists the sets that start with root and second, if that is lower than the root.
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
		l.addEach(word, lo, hi)
		return nil
	}
	known := len(l.frontier)
	lastButOne := members == l.size-2
	if lastButOne {
		l.remaining.fill(l.frontier[lo:], l.links)
	}
	for at := lo; at < hi; at++ {
		if l.work > 1<<20 {
			l.work = 0
			if ctx.Err() != nil {
				return ctx.Err()
			}
		}
		v := l.frontier[at]
		link := l.links[v]
		larger := cone(word, members, link)
		l.push(v, members)
		if lastButOne {
			l.remaining.count[link]--
			l.finish(larger, at)
		} else if err := l.grow(ctx, larger, members+1, at+1, len(l.frontier)); err != nil {
			return err
		}
		l.pop(v, members)
		l.frontier = l.frontier[:known]
	}
	return nil
}

// finish counts the sets that add one more vertex after frontier[at], which has just joined. Bulk
// counting: joining changed only the links of its own neighbours, so the rest of a long frontier is
// counted by distinct link and not by vertex.
func (l *lister) finish(word simplet.Word, at int) {
	neighbours := l.Neighbours.At(int(l.frontier[at]))
	if len(l.frontier)-at <= 2*len(neighbours)+len(l.remaining.links) {
		l.addEach(word, at+1, len(l.frontier))
		return
	}
	members := l.size - 1
	for _, link := range l.remaining.links {
		l.tally.add(cone(word, members, link), int64(l.remaining.count[link]))
	}
	for _, u := range neighbours {
		if u > l.root && int(l.placeOf[u]) > at {
			l.tally.add(cone(word, members, l.links[u]), 1)
			if before := l.links[u] & linkMask(members-1); before != 0 {
				l.tally.add(cone(word, members, before), -1)
			}
		}
	}
	l.work += len(l.remaining.links)
}

// addEach counts the sets that one of frontier[lo:hi] completes.
func (l *lister) addEach(word simplet.Word, lo, hi int) {
	for _, v := range l.frontier[lo:hi] {
		l.tally.add(cone(word, l.size-1, l.links[v]), 1)
	}
	l.work += hi - lo
}

// linkCounts says how many vertices have each link to a set that lacks two members.
type linkCounts struct {
	links []uint32 // those that any had
	count [1 << (1 << (simplet.MaxSize - 2))]uint32
}

func (c *linkCounts) fill(vertices, links []uint32) {
	for _, link := range c.links {
		c.count[link] = 0
	}
	c.links = c.links[:0]
	for _, v := range vertices {
		c.count[links[v]]++
		if c.count[links[v]] == 1 {
			c.links = append(c.links, links[v])
		}
	}
}

// linkMask returns the bits of a link that concern only that many first members.
func linkMask(members int) uint32 { return 1<<(1<<members) - 1 }

// cone adds a vertex with the given link to a word of that many members.
func cone(word simplet.Word, members int, link uint32) simplet.Word {
	return word | simplet.Word(link|1)<<(1<<members)
}

// push makes v the member with the given number.
func (l *lister) push(v uint32, member int) {
	for _, u := range l.Neighbours.At(int(v)) {
		if u > l.root && l.links[u] == 0 {
			l.placeOf[u] = uint32(len(l.frontier))
			l.frontier = append(l.frontier, u)
		}
	}
	for _, f := range l.IncidentFacets.At(int(v)) {
		l.membersIn[f] |= 1 << member
		faces := l.subsets[l.membersIn[f]]
		holds := l.Facets.At(int(f))
		for _, u := range holds {
			l.links[u] |= faces
		}
		l.work += len(holds)
	}
}

// pop undoes the last push, but for the frontier.
func (l *lister) pop(v uint32, member int) {
	earlier := linkMask(member)
	l.links[v] &= earlier
	for _, u := range l.Neighbours.At(int(v)) {
		l.links[u] &= earlier
	}
	for _, f := range l.IncidentFacets.At(int(v)) {
		l.membersIn[f] &^= 1 << member
	}
}
