package frequent

import (
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// noRole stands for the absence of a role.
const noRole = -1

// step places one role.
type step struct {
	role int
	// faces are the largest sets of earlier roles that form a face with this one. A vertex fits
	// exactly when it is in the link of each.
	faces []simplet.Face
	// after is an earlier role that can be exchanged with this one. Symmetry breaking: of two matches that
	// differ by that exchange, only the one that gives this role the higher vertex need be tried.
	after int
}

// plan is the order in which a search places the roles. The caller places the first few, its roots.
type plan []step

func newPlan(word simplet.Word, roots ...int) plan {
	var placed simplet.Face
	for _, root := range roots {
		placed |= 1 << root
	}
	order := slices.Concat(roots, cheapestOrder(word, placed))
	steps := make(plan, len(order))
	placed = 0
	for i, role := range order {
		placed |= 1 << role
		steps[i] = step{role: role, after: noRole}
		for _, facet := range (word & simplet.Of(placed)).Facets() {
			if facet.Has(role) && facet.Size() > 1 {
				steps[i].faces = append(steps[i].faces, facet&^(1<<role))
			}
		}
		for earlier := len(roots); earlier < i; earlier++ {
			if word.Relabel(exchange(order[earlier], role)) == word {
				steps[i].after = order[earlier]
			}
		}
	}
	return steps
}

// treeParent returns the earliest role that shares an edge with the one at this depth. These edges make a
// spanning tree.
func (p plan) treeParent(depth int) int {
	return p[slices.IndexFunc(p, func(earlier step) bool {
		return slices.ContainsFunc(p[depth].faces, func(face simplet.Face) bool { return face.Has(earlier.role) })
	})].role
}

// exchange is the permutation that swaps two roles.
func exchange(a, b int) simplet.Permutation {
	p := simplet.Permutation{0, 1, 2, 3, 4, 5}
	p[a], p[b] = p[b], p[a]
	return p
}

// cheapestOrder orders the roles other than the roots so that each is joined to an earlier one and
// the partial matches are, by a rough estimate, fewest.
func cheapestOrder(word simplet.Word, roots simplet.Face) []int {
	size := word.Size()
	all := simplet.Face(1<<size - 1)
	var cost [1 << simplet.MaxSize]float64 // zero until a set of roles is reached
	var last [1 << simplet.MaxSize]int
	cost[roots] = 1
	for placed := roots; placed < all; placed++ {
		if cost[placed] == 0 {
			continue
		}
		through := cost[placed] + partialMatches(word, placed, roots)
		for role := range size {
			next := placed | 1<<role
			if next != placed && word.Neighbours(role)&placed != 0 && (cost[next] == 0 || through < cost[next]) {
				cost[next], last[next] = through, role
			}
		}
	}
	order := make([]int, size-roots.Size())
	for placed := all; placed != roots; placed &^= 1 << last[placed] {
		order[placed.Size()-roots.Size()-1] = last[placed]
	}
	return order
}

// partialMatches guesses how many ways there are to match some of the roles. Each role multiplies
// them and each face divides them. A root that needs a search is poorly connected, so its edges
// count for more than others.
func partialMatches(word simplet.Word, placed, roots simplet.Face) float64 {
	matches := 1.0
	for rest := uint64(word & simplet.Of(placed)); rest != 0; rest &= rest - 1 {
		face := simplet.Face(bits.TrailingZeros64(rest))
		switch {
		case face.Size() == 1:
			matches *= 64
		case face.Size() == 2 && face&roots == 0:
			matches /= 2
		default:
			matches /= 4
		}
	}
	return matches
}
