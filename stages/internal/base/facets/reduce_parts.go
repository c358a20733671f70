package facets

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// maxMembers keeps the offsets of a list well within 32 bits.
const maxMembers = 1<<31 - 1

// reduceInParts cuts a part until each piece fits. Hashes cut evenly, however the vertices are skewed, and
// keep equal groups together.
func reduceInParts(ctx context.Context, pool parallel.Pool, groups sets.Stream, most extent, part shard.Part, emit func(sets.List) error) error {
	bytes := float64((40*most.groups + 8*most.members) / part.Of)
	room, err := shard.PartRoom(pool, float64(8*most.bound), bytes)
	if err != nil {
		return err
	}
	pieces := part.Split(shard.Passes(bytes, min(room, 8*maxMembers)))
	for i, piece := range pieces {
		own, err := ownedGroups(groups, most, piece)
		if err != nil {
			return err
		}
		search := newSubsetSearch(own, most.bound)
		err = groups.Each(func(batch sets.List) error {
			return pool.Quiet().For(ctx, batch.Len(), 1024, func(_, lo, hi int) { search.markInside(batch, lo, hi) })
		})
		if err != nil {
			return err
		}
		if err := search.emitUnmarked(emit); err != nil {
			return err
		}
		pool.Report(int64(i+1), int64(len(pieces)))
	}
	return nil
}

// ownedGroups returns the distinct groups that a part owns.
func ownedGroups(groups sets.Stream, most extent, part shard.Part) (sets.List, error) {
	var distinct sets.Dictionary
	distinct.Grow(most.groups/part.Of*21/20, most.members/part.Of*21/20)
	var own sets.List
	err := groups.Each(func(batch sets.List) error {
		own.Reset()
		for i := range batch.Len() {
			if group := batch.At(i); part.Owns(sets.Hash(group)) {
				own.Append(group)
			}
		}
		distinct.AddAll(own)
		return nil
	})
	return distinct.List(), err
}

// subsetSearch marks those of its sets that lie inside a larger one. It is supersetSearch turned round, for
// larger sets that only stream past: each set is listed under its rarest vertex, which they must contain too.
type subsetSearch struct {
	list     sets.List
	smallest int
	starts   []uint32      // by vertex, in entries
	entries  []subsetEntry // those of one vertex by rising size
	marked   []atomic.Bool // by set
}

type subsetEntry struct {
	signature uint64
	id, size  uint32
}

func newSubsetSearch(list sets.List, bound int) *subsetSearch {
	degrees := make([]uint32, bound)
	for _, v := range list.Vertices {
		degrees[v]++
	}
	rarest := func(set []uint32) uint32 {
		return slices.MinFunc(set, func(u, v uint32) int { return int(degrees[u]) - int(degrees[v]) })
	}
	starts := make([]uint32, bound+1)
	for i := range list.Len() {
		starts[rarest(list.At(i))]++
	}
	for v := range bound {
		starts[v+1] += starts[v]
	}
	s := &subsetSearch{list: list, starts: starts, entries: make([]subsetEntry, list.Len()), marked: make([]atomic.Bool, list.Len())}
	order, _ := largestFirst(list)
	for _, id := range order { // each vertex's entries fill from their end
		set := list.At(int(id))
		at := &starts[rarest(set)]
		*at--
		s.entries[*at], s.smallest = subsetEntry{signature(set), id, uint32(len(set))}, len(set)
	}
	return s
}

// markInside marks the proper subsets of groups lo to hi.
func (s *subsetSearch) markInside(groups sets.List, lo, hi int) {
	var starts []uint32
	for first := lo; first < hi; first += simd.PrefetchBatch {
		last := min(first+simd.PrefetchBatch, hi)
		starts = starts[:0]
		for i := first; i < last; i++ {
			if groups.Size(i) > s.smallest {
				for _, v := range groups.At(i) {
					starts = append(starts, s.starts[v])
				}
			}
		}
		simd.Prefetch(s.entries, starts)
		for i := first; i < last; i++ {
			if groups.Size(i) > s.smallest {
				s.markSubsets(groups.At(i))
			}
		}
	}
}

func (s *subsetSearch) markSubsets(group []uint32) {
	own := signature(group)
	for _, v := range group {
		for _, entry := range s.entries[s.starts[v]:s.starts[v+1]] {
			if int(entry.size) >= len(group) {
				break
			}
			if entry.signature&^own == 0 && !s.marked[entry.id].Load() && sets.Subset(s.list.At(int(entry.id)), group) {
				s.marked[entry.id].Store(true)
			}
		}
	}
}

func (s *subsetSearch) emitUnmarked(emit func(sets.List) error) error {
	var batch sets.List
	for i := range s.list.Len() {
		if !s.marked[i].Load() {
			batch.Append(s.list.At(i))
		}
		if len(batch.Vertices) >= maxBlock || i == s.list.Len()-1 {
			if err := emit(batch); err != nil {
				return err
			}
			batch.Reset()
		}
	}
	return nil
}
