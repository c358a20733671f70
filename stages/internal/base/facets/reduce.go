package facets

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Reduce returns the distinct, non-empty groups that no other contains, largest first.
func Reduce(ctx context.Context, pool parallel.Pool, groups sets.List) (sets.List, error) {
	var reducer Reducer
	reducer.Add(groups)
	return reducer.Facets(ctx, pool)
}

// Reducer is Reduce for groups that come in batches. It holds only the distinct ones.
type Reducer struct {
	// Expected, if not zero, is the number of groups that will be added in all.
	Expected int

	distinct sets.Dictionary
	added    int
}

// Add takes more groups.
func (r *Reducer) Add(groups sets.List) {
	sample := r.Expected / 16
	r.distinct.AddAll(groups)
	r.added += groups.Len()
	// Where the first groups hardly repeat, room for all the others spares copying them again and again.
	if r.added > sample && r.added-groups.Len() <= sample && r.added < r.Expected && 10*r.distinct.Len() > 9*r.added {
		rest := r.Expected - r.added
		r.distinct.Grow(rest, rest*len(r.distinct.List().Vertices)/r.distinct.Len()*21/20)
	}
}

// Facets returns the groups that no other contains, largest first. It empties the reducer.
func (r *Reducer) Facets(ctx context.Context, pool parallel.Pool) (sets.List, error) {
	distinct := r.distinct.List()
	r.distinct = sets.Dictionary{}
	if len(distinct.Vertices) == distinct.Len()*distinct.MaxSize() { // all are of one size
		return distinct, ctx.Err()
	}
	search := newSupersetSearch(New(distinct))
	candidates := search.Facets
	contained := make([]bool, candidates.Len())
	err := pool.For(ctx, candidates.Len(), 512, func(_, lo, hi int) {
		for first := lo; first < hi; first += simd.PrefetchBatch {
			search.findContained(first, contained[first:min(first+simd.PrefetchBatch, hi)])
		}
	})
	if err != nil {
		return sets.List{}, err
	}
	maximal := make([]uint32, 0, len(contained))
	for i, inside := range contained {
		if !inside {
			maximal = append(maximal, uint32(i))
		}
	}
	return candidates.Select(maximal), nil
}

// supersetSearch finds the sets that a larger one contains.
//
// Signature filter: a subset's signature lies within its superset's. One is kept beside each entry of
// the incidence lists, so a scan of one list rules out nearly all of its sets without reading them.
type supersetSearch struct {
	*Complex
	signatures []uint64
}

func newSupersetSearch(c *Complex) supersetSearch {
	bySet := make([]uint64, c.Facets.Len())
	for i := range bySet {
		bySet[i] = signature(c.Facets.At(i))
	}
	signatures := make([]uint64, len(c.incident.Vertices))
	for at, id := range c.incident.Vertices {
		signatures[at] = bySet[id]
	}
	return supersetSearch{Complex: c, signatures: signatures}
}

// findContained says of each set from first on whether it has a superset. Their incidence lists lie far
// apart, so it prefetches them.
func (s supersetSearch) findContained(first int, contained []bool) {
	var rarest, starts [simd.PrefetchBatch]uint32
	simd.Prefetch(s.incident.Offsets, s.Facets.Vertices[s.Facets.Offsets[first]:s.Facets.Offsets[first+len(contained)]])
	for i := range contained {
		rarest[i] = s.rarest(s.Facets.At(first + i))
		starts[i] = s.incident.Offsets[rarest[i]]
	}
	simd.Prefetch(s.incident.Vertices, starts[:len(contained)])
	simd.Prefetch(s.signatures, starts[:len(contained)])
	for i := range contained {
		contained[i] = s.hasSuperset(s.Facets.At(first+i), rarest[i])
	}
}

// hasSuperset tests only the larger sets that contain the rarest vertex, as a superset must contain it
// too.
func (s supersetSearch) hasSuperset(set []uint32, rarest uint32) bool {
	incident := s.IncidentFacets(rarest)
	larger := sets.Seek(incident, 0, s.Larger(len(set)))
	own := signature(set)
	for j, other := range s.signatures[s.incident.Offsets[rarest]:][:larger] {
		if own&^other == 0 && sets.Subset(set, s.Facets.At(int(incident[j]))) {
			return true
		}
	}
	return false
}

// signature sets one bit for each vertex, so a subset's bits lie within its superset's.
func signature(set []uint32) uint64 {
	var word uint64
	for _, v := range set {
		word |= 1 << (v * 0x9e3779b1 >> 26)
	}
	return word
}
