package census

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
)

// RoleCounter gives each vertex's count in every role of one size. Goroutines may share it.
type RoleCounter struct {
	complex   *induced.Complex
	size      int
	catalogue roleCatalogue
	onEdge    []byFilling[uint32] // triangles
	atVertex  []byFilling[uint64] // triangles
	wedgeEnds []uint64            // for each vertex, the wedges that end there
	// These two are for size 4.
	cycles []uint64
	dense  [][denseTerms]atomic.Uint64
}

// byFilling is a number of hollow triangles, and then one of filled triangles.
type byFilling[N uint32 | uint64] [2]N

// denseTerms is the number of terms from diamondTip on, which need the triangles themselves.
const denseTerms = termsOfFour - diamondTip

// RoleBytes is the memory that a RoleCounter takes for each vertex and for each edge, beside its triangles.
func RoleBytes(size, threads int) (vertex, edge float64) {
	if size == 3 {
		return 24 + 8*float64(threads), 8
	}
	return 8*(denseTerms+4) + 16*float64(threads), 8
}

// NewRoleCounter does all of the work that vertices share. The size is 3 or 4.
func NewRoleCounter(ctx context.Context, pool parallel.Pool, c *induced.Complex, size int) (*RoleCounter, error) {
	r := &RoleCounter{complex: c, size: size, catalogue: newRoleCatalogue(size)}
	if err := r.countWedges(ctx, pool.Quiet()); err != nil {
		return nil, err
	}
	if size == 3 {
		return r, nil
	}
	filled, err := newFilledMatrices(ctx, pool.Quiet(), c, "count the roles of size 3")
	if err != nil {
		return nil, err
	}
	return r, r.countDense(ctx, pool, filled)
}

// Roles lists the roles, in the order of their counts.
func (r *RoleCounter) Roles() []Role { return r.catalogue.roles }

// Count fills counts, which has a place for each role, with those of vertex v. Each is at most
// math.MaxInt64, or else it fails.
//
// With fewer than 2^31 edges, every term but the centre of a star is below 2^63: none passes the vertex's
// degree times twice the edges.
func (r *RoleCounter) Count(v int, counts []uint64) error {
	clear(counts)
	if r.size == 3 {
		counts[wedgeEnd], counts[wedgeCentre] = r.wedgeEnds[v], pairs(uint64(r.complex.Neighbours.Size(v)))
		copy(counts[hollowCorner:], r.atVertex[v][:])
	} else {
		r.fillTerms(v, (*[termsOfFour]uint64)(counts))
	}
	return r.catalogue.finish(counts)
}

// finish solves for the counts, and refuses one that a signed column cannot hold.
func (c roleCatalogue) finish(terms []uint64) error {
	c.solve(terms)
	if i := slices.IndexFunc(terms, func(count uint64) bool { return count > math.MaxInt64 }); i >= 0 {
		return fmt.Errorf("its count as %s in %v is %w", c.roles[i].Letter(), c.roles[i].Simplet, errOverflow)
	}
	return nil
}

func (r *RoleCounter) fillTerms(v int, terms *[termsOfFour]uint64) {
	c := r.complex
	degree := uint64(c.Neighbours.Size(v))
	for i, u := range c.Neighbours.At(v) {
		edge := int(c.Higher.Offsets[v]) + i
		if int(u) > v {
			at, _ := slices.BinarySearch(c.Higher.At(int(u)), uint32(v))
			edge = int(c.Higher.Offsets[u]) + at
		}
		onward := uint64(c.Neighbours.Size(int(u))) - 1
		hollow, filled := uint64(r.onEdge[edge][0]), uint64(r.onEdge[edge][1])
		// A walk of three edges is a path unless it turns back at v or goes round a triangle.
		terms[pathEnd] += r.wedgeEnds[u] - (degree - 1) - hollow - filled
		terms[pathMiddle] += (degree-1)*onward - hollow - filled
		terms[starLeaf] += pairs(onward)
		for filling, triangles := range [2]uint64{hollow, filled} {
			terms[pawTail+filling] += r.atVertex[u][filling] - triangles
			terms[pawSide+filling] += triangles * (onward - 1)
		}
		terms[diamondSpine] += pairs(hollow)
		terms[diamondSpine+1] += hollow * filled
		terms[diamondSpine+2] += pairs(filled)
	}
	terms[starCentre], terms[cycleCorner] = triples(degree), r.cycles[v]
	for filling, triangles := range r.atVertex[v] {
		terms[pawHub+filling] = triangles * (degree - 2)
	}
	for i := range denseTerms {
		terms[diamondTip+i] = r.dense[v][i].Load()
	}
}

// triples is n choose 3, or the largest uint64 if that is less. Under 2^62 of a vertex's stars are not
// induced, so a term that is cut short still gives a count that is refused.
func triples(n uint64) uint64 {
	hi, lo := bits.Mul64(pairs(n), max(n, 2)-2)
	if hi >= 3 {
		return math.MaxUint64
	}
	third, _ := bits.Div64(hi, lo, 3)
	return third
}

// RoleSteps is about how many list entries and words the roles of size 3 or 4 read.
func RoleSteps(c *induced.Complex, size int) float64 { return float64(size-2) * FormulaSteps(c, size) }
