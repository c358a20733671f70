package census

import (
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Role is a place in a simplet, up to its symmetries.
type Role struct {
	Simplet simplet.Word // canonical
	Vertex  int          // the first that has this place
}

// Letter is the role's letter in the simplet's name.
func (r Role) Letter() string { return simplet.Face(1 << r.Vertex).String() }

// roleOf returns the role of vertex v in a connected complex.
func roleOf(w simplet.Word, v int) Role {
	canonical, numbering := w.Numbering()
	orbits := canonical.Orbits()
	orbit := orbits[slices.IndexFunc(orbits, func(orbit simplet.Face) bool { return orbit.Has(int(numbering[v])) })]
	return Role{canonical, bits.TrailingZeros8(uint8(orbit))}
}

// The terms of a vertex at size 3, and then at size 4. Each counts the copies of a simplet in which the
// vertex has one role. A copy's vertices may have more edges between them, but each of its own triangles is
// filled or hollow as in the simplet. No term has more edges than a later one.
const (
	wedgeEnd = iota
	wedgeCentre
	hollowCorner
	filledCorner
	termsOfThree
)

const (
	pathEnd = iota
	pathMiddle
	starLeaf
	starCentre
	cycleCorner
	// A paw is a triangle with a tail. Each pair of terms is for a hollow triangle and a filled one.
	pawTail
	_
	pawSide
	_
	pawHub
	_
	// A diamond is two triangles on one edge, its spine. The three terms go by how many are filled.
	diamondSpine
	_
	_
	// diamondTip + 2*own + other, by whether the tip's own triangle and the other one are filled.
	diamondTip
	_
	_
	_
	// cliqueCorner + 2*own + opposite, by how many triangles are filled at the corner and opposite it.
	cliqueCorner
	tetrahedronCorner = cliqueCorner + 8
	termsOfFour       = tetrahedronCorner + 1
)

// shapes returns the simplet of each term, numbered so that vertex A has the term's role.
func shapes(size int) []simplet.Word {
	const a, b, c, d = 1, 2, 4, 8
	// triangle is hollow or filled, as filled is 0 or 1.
	triangle := func(x, y, z simplet.Face, filled int) simplet.Word {
		return simplet.Of(x|y, x|z, y|z) | simplet.Word(filled)<<(x|y|z)
	}
	if size == 3 {
		return []simplet.Word{
			wedgeEnd: simplet.Of(a|b, b|c), wedgeCentre: simplet.Of(a|b, a|c),
			hollowCorner: triangle(a, b, c, 0), filledCorner: triangle(a, b, c, 1),
		}
	}
	words := [termsOfFour]simplet.Word{
		pathEnd: simplet.Of(a|b, b|c, c|d), pathMiddle: simplet.Of(a|b, a|c, c|d),
		starLeaf: simplet.Of(a|b, b|c, b|d), starCentre: simplet.Of(a|b, a|c, a|d),
		cycleCorner: simplet.Of(a|b, b|c, c|d, a|d), tetrahedronCorner: simplet.Of(a | b | c | d),
	}
	for filled := range 2 {
		words[pawTail+filled] = triangle(b, c, d, filled) | simplet.Of(a|b)
		words[pawSide+filled] = triangle(a, b, c, filled) | simplet.Of(b|d)
		words[pawHub+filled] = triangle(a, b, c, filled) | simplet.Of(a|d)
		for other := range 2 {
			words[diamondSpine+filled+other] = triangle(a, b, c, filled) | triangle(a, b, d, other)
			words[diamondTip+2*filled+other] = triangle(a, b, c, filled) | triangle(b, c, d, other)
		}
	}
	for filled := range 16 {
		abc, abd, acd, bcd := filled&1, filled>>1&1, filled>>2&1, filled>>3
		words[cliqueCorner+2*(abc+abd+acd)+bcd] = triangle(a, b, c, abc) | triangle(a, b, d, abd) | triangle(a, c, d, acd) | triangle(b, c, d, bcd)
	}
	return words[:]
}

// roleCatalogue holds the roles of one size in the order of their terms, and how the terms overlap.
type roleCatalogue struct {
	roles []Role
	// holds lists, for each role, the term of every sparser copy within one occurrence.
	holds [][]int
}

func newRoleCatalogue(size int) roleCatalogue {
	var c roleCatalogue
	for _, shape := range shapes(size) {
		var holds []int
		for _, sparser := range withoutEdges(shape)[1:] {
			if sparser.Connected() {
				holds = append(holds, slices.Index(c.roles, roleOf(sparser, 0)))
			}
		}
		c.roles, c.holds = append(c.roles, roleOf(shape, 0)), append(c.holds, holds)
	}
	return c
}

// withoutEdges returns what is left of a complex when each set of its edges is removed, the empty set first.
func withoutEdges(w simplet.Word) []simplet.Word {
	left := []simplet.Word{w}
	for _, edge := range w.Faces() {
		if edge.Size() != 2 {
			continue
		}
		var around simplet.Word
		for _, face := range w.Faces() {
			if face&edge == edge {
				around |= 1 << face
			}
		}
		for _, earlier := range left {
			left = append(left, earlier&^around)
		}
	}
	return left
}

// solve turns a vertex's terms into its induced counts, by back substitution: the densest terms are counts
// already, and each count is taken out of the sparser terms that it added to.
func (c roleCatalogue) solve(terms []uint64) {
	for role, holds := range slices.Backward(c.holds) {
		if count := terms[role]; count != 0 {
			for _, term := range holds {
				terms[term] -= count
			}
		}
	}
}
