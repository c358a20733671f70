package frequent

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// extendArcConsistent is extend from one root, after ruling out every vertex that lacks a neighbour for
// one of its role's edges (arc consistency). That costs a few passes over the root's surroundings, and at
// once refutes cases on which backtracking is very slow, such as an odd cycle in a bipartite region.
func (m *matcher) extendArcConsistent(ctx context.Context, word simplet.Word, p plan) outcome {
	original := m.allowed
	defer func() { m.allowed = original }()
	root := m.match[p[0].role]
	for depth, step := range p {
		domain := append(m.domains[step.role][:0], make(vertexSet, len(original[step.role]))...)
		m.domains[step.role], m.allowed[step.role] = domain, domain
		if depth == 0 {
			domain.add(root)
			continue
		}
		for v := range m.allowed[p.treeParent(depth)].all {
			if ctx.Err() != nil {
				return stopped
			}
			for u := range m.vertexLink(v).all {
				if u != root && original[step.role].has(u) {
					domain.add(u)
				}
			}
		}
	}
	// Going through the plan backwards propagates each removal towards the root.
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
		if ctx.Err() == nil && !m.vertexLink(v).meets(other) {
			domain.remove(v)
		}
	}
}
