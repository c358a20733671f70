package frequent

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// hugeFacet is the size from which a facet is shared by the links within it, and not copied into each.
const hugeFacet = 1024

// link holds the vertices that extend a face to a larger face, in two ascending lists that have none
// in common.
type link struct {
	// facet, if any, is a huge one around the face. So it also holds the face's own vertices, which a
	// search has taken already.
	facet []uint32
	rest  []uint32
}

func (l *link) len() int { return len(l.facet) + len(l.rest) }

// all yields the vertices in rising order.
func (l *link) all(yield func(uint32) bool) {
	for low, high := l.rest, l.facet; len(low)+len(high) > 0; low = low[1:] {
		if len(low) == 0 || len(high) > 0 && high[0] < low[0] {
			low, high = high, low
		}
		if !yield(low[0]) {
			return
		}
	}
}

func (l *link) meets(set vertexSet) bool {
	return slices.ContainsFunc(l.rest, set.has) || slices.ContainsFunc(l.facet, set.has)
}

// cursor is a place in the rest of a link.
type cursor struct {
	*link
	at int
}

// inAll reports whether v is in every link. It moves the cursors on, so calls must come with rising v.
func inAll(cursors []cursor, v uint32) bool {
	for i := range cursors {
		c := &cursors[i]
		if c.at < len(c.rest) && c.rest[c.at] < v {
			c.at = sets.Seek(c.rest, c.at+1, v)
		}
		if (c.at == len(c.rest) || c.rest[c.at] != v) && (c.facet == nil || !sets.Has(c.facet, v)) {
			return false
		}
	}
	return true
}
