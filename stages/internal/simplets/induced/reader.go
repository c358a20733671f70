package induced

import (
	"math"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Reader finds the complexes that vertex sets induce. Each goroutine needs its own.
type Reader struct {
	*Complex
	place []simplet.Face // for each vertex of the set being read, its bit
	// For each face, the word of its subsets and the word of its supersets.
	subsets, supersets [1 << simplet.MaxSize]simplet.Word
}

// NewReader returns a reader of the complex.
func NewReader(c *Complex) *Reader {
	r := &Reader{Complex: c, place: make([]simplet.Face, c.Order())}
	for face := range simplet.Face(len(r.subsets)) {
		r.subsets[face] = simplet.Of(face)
		for _, subset := range r.subsets[face].Faces() {
			r.supersets[subset] |= 1 << face
		}
	}
	return r
}

// Word returns the complex induced on a few distinct vertices, with vertices[i] numbered i.
func (r *Reader) Word(vertices []uint32) simplet.Word {
	var edgeOf [1 << simplet.MaxSize]uint32
	var word, edges simplet.Word
	cliques := r.subsets[1<<len(vertices)-1]
	for i, v := range vertices {
		word |= 1 << (1 << i)
		for j, u := range vertices[:i] {
			pair := (1<<i | 1<<j) % len(edgeOf)
			edge, found := r.edge(max(u, v), min(u, v))
			edgeOf[pair] = edge
			edges |= found & (1 << pair)
			cliques &^= r.supersets[pair] &^ found
		}
	}
	word |= edges
	// Only a clique can be a face, and most sets hold none larger than an edge.
	undecided := cliques &^ word
	if undecided == 0 {
		return word
	}

	for i, v := range vertices {
		r.place[v] = 1 << i
	}
	// The facets around one edge decide every clique on it, so the edges in fewest facets go first.
	for undecided != 0 {
		pair := r.rarest(edges, undecided, &edgeOf)
		word |= r.facesOnEdge(edgeOf[pair], pair, undecided&r.supersets[pair], vertices)
		// A clique that is not a face rules out all that hold it.
		for open := uint64(undecided & r.supersets[pair] &^ word); open != 0; open &= uint64(undecided) {
			undecided &^= r.supersets[bits.TrailingZeros64(open)]
		}
		undecided &^= word
	}
	for _, v := range vertices {
		r.place[v] = 0
	}
	return word
}

// facesOnEdge returns the faces in the facets around an edge, or enough of them to tell which of the
// wanted cliques on that edge are faces.
func (r *Reader) facesOnEdge(edge uint32, pair int, wanted simplet.Word, vertices []uint32) simplet.Word {
	// A facet matters only if it holds a third vertex of a wanted clique; its signature rules most out.
	var thirds uint64
	for i, v := range vertices {
		if third := 1 << i &^ pair; third != 0 && wanted&r.supersets[third] != 0 {
			thirds |= 1 << (v % 64)
		}
	}
	var faces simplet.Word
	for _, f := range r.EdgeFacets.At(int(edge)) {
		if r.signatures[f]&thirds == 0 {
			continue
		}
		var met simplet.Face
		for _, v := range r.Facets.At(int(f)) {
			met |= r.place[v]
		}
		faces |= r.subsets[met]
		if wanted&^faces == 0 {
			break
		}
	}
	return faces
}

// edge looks for the edge from v to a higher vertex u. Its second result is all ones if there is one. The
// binary search is branch-free, because the processor cannot predict its comparisons.
func (r *Reader) edge(v, u uint32) (uint32, simplet.Word) {
	at, end := r.Higher.Offsets[v], r.Higher.Offsets[v+1]
	if at == end {
		return 0, 0
	}
	higher := r.Higher.Vertices
	for n := end - at; n > 1; {
		half := n / 2
		past := uint32((int64(u) - int64(higher[at+half])) >> 63)
		at += half &^ past
		n -= half
	}
	return at, simplet.Word((int64(higher[at]^u) - 1) >> 63)
}

// rarest returns the pair with the fewest facets among the edges of the undecided cliques.
func (r *Reader) rarest(edges, undecided simplet.Word, edgeOf *[1 << simplet.MaxSize]uint32) int {
	best := uint64(math.MaxUint64)
	for rest := uint64(edges & undecided.Closure()); rest != 0; rest &= rest - 1 {
		pair := bits.TrailingZeros64(rest)
		best = min(best, uint64(r.EdgeFacets.Size(int(edgeOf[pair])))<<8|uint64(pair))
	}
	return int(best) % len(edgeOf)
}
