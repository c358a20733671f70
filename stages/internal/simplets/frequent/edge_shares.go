package frequent

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// EdgeShares tells, for each simplet and each of the given edges of the complex, the share of the
// simplet's edges that some match sends to it. It is positive when the edge lies in an occurrence.
func (c *Complex) EdgeShares(ctx context.Context, pool parallel.Pool, words []simplet.Word, edges [][2]uint32) ([][]float64, error) {
	numbers := c.numbers()
	matchers := newMatchers(c, pool)
	shares := make([][]float64, len(words))
	for w, word := range words {
		for role := range word.Size() {
			eligible := c.eligible(word, role)
			for _, m := range matchers {
				m.allowed[role] = eligible
			}
		}
		classes, total := edgeClasses(word)
		shares[w] = make([]float64, len(edges))
		const grain = 128
		err := pool.For(ctx, len(edges), grain, func(worker, lo, hi int) {
			for e := lo; e < hi; e++ {
				u, v := numbers[edges[e][0]], numbers[edges[e][1]]
				played := 0
				for _, class := range classes {
					if m := matchers[worker]; m.matchesEdge(ctx, class.plan, u, v) || m.matchesEdge(ctx, class.plan, v, u) {
						played += class.edges
					}
				}
				shares[w][e] = float64(played) / float64(total)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return shares, nil
}

// edgeClass is a set of a simplet's edges that automorphisms mix.
type edgeClass struct {
	plan  plan // rooted at the two ends of one of them
	edges int
}

func edgeClasses(word simplet.Word) (classes []edgeClass, edges int) {
	automorphisms := word.Automorphisms()
	var seen []simplet.Face
	for _, face := range word.Faces() {
		if face.Size() != 2 || slices.Contains(seen, face) {
			continue
		}
		before := len(seen)
		for _, p := range automorphisms {
			if image := p.Face(face); !slices.Contains(seen, image) {
				seen = append(seen, image)
			}
		}
		classes = append(classes, edgeClass{newPlan(word, firstRole(face), firstRole(face&(face-1))), len(seen) - before})
	}
	return classes, len(seen)
}

// matchesEdge reports whether some match gives the plan's two roots the neighbours u and v.
func (m *matcher) matchesEdge(ctx context.Context, p plan, u, v uint32) bool {
	first, second := p[0].role, p[1].role
	m.match[first], m.match[second], m.steps = u, v, unlimited
	return m.allowed[first].has(u) && m.allowed[second].has(v) && m.extend(ctx, p, 2) == matched
}
