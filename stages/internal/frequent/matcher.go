package frequent

import (
	"context"
	"math"

	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/simplet"
)

// outcome is how a search ended.
type outcome uint8

const (
	exhausted outcome = iota // there is no match, or no further one
	matched
	stopped // out of steps, or cancelled
)

const (
	unlimited = math.MaxInt64
	// stepsBetweenChecks is how often a search looks at its context.
	stepsBetweenChecks = 1 << 10
	// maxLinks bounds the faces of a step: five roles have at most ten subsets that hold no other.
	maxLinks = 10
)

// matcher searches for matches by backtracking. It belongs to one goroutine.
type matcher struct {
	*linker
	// allowed holds, for each role, every vertex that may play it.
	allowed [simplet.MaxSize]vertexSet
	match   [simplet.MaxSize]uint32
	// visit, if set, is given every match, and the search goes on to the end.
	visit func()
	steps int64 // left to take
	// domains is the memory of extendNarrowly.
	domains [simplet.MaxSize]vertexSet
}

func newMatchers(c *Complex, workers int) []*matcher {
	matchers := make([]*matcher, workers)
	for i := range matchers {
		matchers[i] = &matcher{linker: newLinker(c)}
	}
	return matchers
}

// extend places the roles of the plan from depth on, given the earlier ones in m.match.
func (m *matcher) extend(ctx context.Context, p plan, depth int) outcome {
	if depth == len(p) {
		if m.visit == nil {
			return matched
		}
		m.visit()
		return exhausted
	}
	var links [maxLinks][]uint32
	role := p[depth].role
	shortest, others := m.links(&p[depth], links[:0])
	if after := p[depth].after; after != noRole {
		shortest = shortest[sets.Seek(shortest, 0, m.match[after]+1):]
	}
	allowed := m.allowed[role]
	for _, v := range shortest {
		if m.steps--; m.steps < 0 || m.steps%stepsBetweenChecks == 0 && ctx.Err() != nil {
			return stopped
		}
		if !allowed.has(v) || !advance(others, v) || m.taken(p[:depth], v) {
			continue
		}
		// If a match takes v while its lower twin is free, trading the two gives one that comes first.
		if twin := m.twin[v]; twin != v && m.visit == nil && !m.taken(p[:depth], twin) {
			continue
		}
		m.match[role] = v
		if result := m.extend(ctx, p, depth+1); result != exhausted {
			return result
		}
	}
	return exhausted
}

// links returns the lists that a vertex must be in to fit the step: the shortest, and the others.
func (m *matcher) links(s *step, buffer [][]uint32) (shortest []uint32, others [][]uint32) {
	shortest, others = m.link(s.faces[0], &m.match), buffer
	for _, face := range s.faces[1:] {
		if len(shortest) == 0 {
			break
		}
		link := m.link(face, &m.match)
		if len(link) < len(shortest) {
			link, shortest = shortest, link
		}
		others = append(others, link)
	}
	return shortest, others
}

// advance reports whether v is in every list. It drops smaller members, so calls must come with
// rising v.
func advance(lists [][]uint32, v uint32) bool {
	for i, list := range lists {
		if len(list) > 0 && list[0] < v {
			list = list[sets.Seek(list, 1, v):]
			lists[i] = list
		}
		if len(list) == 0 || list[0] != v {
			return false
		}
	}
	return true
}

func (m *matcher) taken(placed plan, v uint32) bool {
	for i := range placed {
		if m.match[placed[i].role] == v {
			return true
		}
	}
	return false
}
