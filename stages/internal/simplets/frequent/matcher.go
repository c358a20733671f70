package frequent

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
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
	// stepsBetweenChecks is how often a search checks its context.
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
	// domains is the memory of extendArcConsistent.
	domains [simplet.MaxSize]vertexSet
}

func newMatchers(c *Complex, pool parallel.Pool) []*matcher {
	matchers := make([]*matcher, pool.Workers())
	for i := range matchers {
		matchers[i] = &matcher{linker: newLinker(c, cacheLimitsOf(pool))}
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
	var links [maxLinks]cursor
	shortest, others := m.links(&p[depth], links[:0])
	if shortest.facet != nil {
		if result := m.try(ctx, p, depth, shortest.facet, slices.Clone(others)); result != exhausted {
			return result
		}
	}
	return m.try(ctx, p, depth, shortest.rest, others)
}

// try gives the role at this depth to each of the vertices that is in the other links too, and extends that.
func (m *matcher) try(ctx context.Context, p plan, depth int, vertices []uint32, others []cursor) outcome {
	if after := p[depth].after; after != noRole {
		vertices = vertices[sets.Seek(vertices, 0, m.match[after]+1):]
	}
	role := p[depth].role
	allowed := m.allowed[role]
	for _, v := range vertices {
		m.steps--
		if m.steps < 0 || m.steps%stepsBetweenChecks == 0 && ctx.Err() != nil {
			return stopped
		}
		if !allowed.has(v) || !inAll(others, v) || m.taken(p[:depth], v) {
			continue
		}
		// Twin pruning: if a match takes v while its lower twin is free, exchanging the two gives a
		// match that comes first.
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

// links returns the links that a vertex must be in to fit the step: the shortest, and the others.
func (m *matcher) links(s *step, buffer []cursor) (shortest *link, others []cursor) {
	shortest, others = m.link(s.faces[0], &m.match), buffer
	for _, face := range s.faces[1:] {
		if shortest.len() == 0 {
			break
		}
		link := m.link(face, &m.match)
		if link.len() < shortest.len() {
			link, shortest = shortest, link
		}
		others = append(others, cursor{link: link})
	}
	return shortest, others
}

func (m *matcher) taken(placed plan, v uint32) bool {
	for i := range placed {
		if m.match[placed[i].role] == v {
			return true
		}
	}
	return false
}
