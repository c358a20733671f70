package facets

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Reduce hands emit a part's share of the distinct, non-empty groups that no other contains, in batches that
// are valid until it returns. It reads the groups once if there is one part and they fit in the pool's memory.
func Reduce(ctx context.Context, pool parallel.Pool, groups sets.Stream, part shard.Part, emit func(sets.List) error) error {
	var whole *reducer
	if part.Of == 1 {
		whole = &reducer{expected: groups.Len, memory: pool.Memory}
	}
	var most extent // of the distinct groups
	err := groups.Each(func(batch sets.List) error {
		most = extent{most.groups + batch.Len(), most.members + len(batch.Vertices), max(most.bound, batch.Bound())}
		if !most.fitsWhole(pool.Memory) {
			whole = nil
		}
		if whole != nil {
			most = whole.add(batch, most.bound)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if whole == nil {
		return reduceInParts(ctx, pool, groups, most, part, emit)
	}
	maximal, err := whole.facets(ctx, pool)
	if err != nil {
		return err
	}
	return emit(maximal)
}

// extent is the size of some groups.
type extent struct{ groups, members, bound int }

// fitsWhole reports whether a reducer can take such groups.
func (e extent) fitsWhole(memory int64) bool {
	return e.members <= maxMembers && float64(48*e.groups+16*e.members) <= shard.Room(memory, float64(4*e.bound))
}

// reducer holds all the distinct groups.
type reducer struct {
	expected int // the number of groups that will be added in all
	memory   int64
	distinct sets.Dictionary
	added    int
}

// add takes more groups, and returns what it then holds.
func (r *reducer) add(groups sets.List, bound int) extent {
	sample := r.expected / 16
	r.distinct.AddAll(groups)
	r.added += groups.Len()
	held := extent{r.distinct.Len(), len(r.distinct.List().Vertices), bound}
	// Where the first groups hardly repeat, room for all the others spares copying them again and again.
	if r.added > sample && r.added-groups.Len() <= sample && r.added < r.expected && 10*held.groups > 9*r.added {
		rest := r.expected - r.added
		members := rest * held.members / held.groups * 21 / 20
		if (extent{held.groups + rest, held.members + members, bound}).fitsWhole(r.memory) {
			r.distinct.Grow(rest, members)
		}
	}
	return held
}

// facets returns the groups that no other contains, largest first. It empties the reducer.
func (r *reducer) facets(ctx context.Context, pool parallel.Pool) (sets.List, error) {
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
