package frequent

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// extendNarrowly is extend from one root, after ruling out every vertex that lacks a neighbour for
// one of its role's edges (arc consistency). That costs a few passes over the root's surroundings, and
// at once refutes what backtracking takes ages over, such as an odd cycle in a bipartite region.
func (m *matcher) extendNarrowly(ctx context.Context, word simplet.Word, p plan) outcome {
	wide := m.allowed
	defer func() { m.allowed = wide }()
	root := m.match[p[0].role]
	for depth, step := range p {
		domain := append(m.domains[step.role][:0], make(vertexSet, len(wide[step.role]))...)
		m.domains[step.role], m.allowed[step.role] = domain, domain
		if depth == 0 {
			domain.add(root)
			continue
		}
		for v := range m.allowed[p.above(depth)].all {
			if ctx.Err() != nil {
				return stopped
			}
			for u := range m.around(v).all {
				if u != root && wide[step.role].has(u) {
					domain.add(u)
				}
			}
		}
	}
	// Sweeping against the plan carries each loss back towards the root.
	for _, step := range slices.Backward(p) {
		for other := range word.Size() {
			if word.Neighbours(step.role).Has(other) {
				m.keepNeighbours(ctx, m.allowed[step.role], m.allowed[other])
			}
		}
	}
	if ctx.Err() != nil {
		return stopped
	}
	if !m.allowed[p[0].role].has(root) {
		return exhausted
	}
	return m.extend(ctx, p, 1)
}

// keepNeighbours removes from the domain the vertices that have no neighbour in the other.
func (m *matcher) keepNeighbours(ctx context.Context, domain, other vertexSet) {
	for v := range domain.all {
		if ctx.Err() == nil && !m.around(v).meets(other) {
			domain.remove(v)
		}
	}
}
