package frequent

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/simplet"
)

// linkCacheLimit bounds one worker's cache of links, in four-byte words.
const linkCacheLimit = 8 << 20

// faceKey holds a face of two or more vertices in rising order, then zeros.
type faceKey [simplet.MaxSize - 1]uint32

// linker finds links: the link of a face is the ascending list of vertices that extend it to a larger
// face. Listing every face of a large facet is out of the question, so links are derived from the
// facets when first asked for. A linker belongs to one goroutine.
type linker struct {
	*Complex
	cache map[faceKey][]uint32
	// recent holds the latest link for each set of roles. Most are asked for again while a search
	// varies the other roles.
	recent [1 << simplet.MaxSize]struct {
		key  faceKey
		link []uint32
	}
	cached int
	seen   []bool
	star   []uint32
	found  []uint32
}

func newLinker(c *Complex) *linker {
	return &linker{Complex: c, cache: map[faceKey][]uint32{}, seen: make([]bool, c.Vertices())}
}

// around returns the link of a vertex, which all workers share.
func (l *linker) around(v uint32) []uint32 {
	if known := l.neighbours[v].Load(); known != nil {
		return *known
	}
	link := l.derive([]uint32{v})
	l.neighbours[v].Store(&link)
	return link
}

// link returns the link of the face that the roles in the mask are matched to.
func (l *linker) link(roles simplet.Face, match *[simplet.MaxSize]uint32) []uint32 {
	if roles&(roles-1) == 0 {
		return l.around(match[firstRole(roles)])
	}
	var key faceKey
	size := 0
	for rest := roles; rest != 0; rest &= rest - 1 {
		at, v := size, match[firstRole(rest)]
		for ; at > 0 && key[at-1] > v; at-- {
			key[at] = key[at-1]
		}
		key[at] = v
		size++
	}
	recent := &l.recent[roles]
	if recent.key == key {
		return recent.link
	}
	link, known := l.cache[key]
	if !known {
		if l.cached > linkCacheLimit {
			clear(l.cache)
			l.cached = 0
		}
		link = l.derive(key[:size])
		l.cache[key] = link
		const entryWords = 16
		l.cached += len(link) + entryWords
	}
	recent.key, recent.link = key, link
	return link
}

func (l *linker) derive(face []uint32) []uint32 {
	// The last vertex tends to lie in the fewest facets.
	star := l.holders.At(int(face[len(face)-1]))
	for _, v := range slices.Backward(face[:len(face)-1]) {
		l.star = sets.Intersect(l.star[:0], star, l.holders.At(int(v)))
		star = l.star
	}
	l.found = append(l.found[:0], face...)
	for _, v := range face {
		l.seen[v] = true
	}
	for _, facet := range star {
		for _, v := range l.facets.At(int(facet)) {
			if !l.seen[v] {
				l.seen[v] = true
				l.found = append(l.found, v)
			}
		}
	}
	for _, v := range l.found {
		l.seen[v] = false
	}
	link := slices.Clone(l.found[len(face):])
	slices.Sort(link)
	return link
}
