package hop

import (
	"math"
	"slices"
)

const unreached = math.MaxInt32

// searcher is one worker's state for searches around a pivot. It splits a ball into an inner part, the
// vertices that are near enough by way of the pivot, and the outer vertices that it must search for.
type searcher struct {
	*residualGraph
	hops          int
	distances     []int32  // from the pivot
	reached       []uint32 // by rising distance; empty if there is no pivot
	within        []int    // how many of reached are within each distance searched so far
	first, second search
}

// search holds the vertices that are nearer to its source directly than by way of the pivot.
type search struct {
	found *vertexSet
	gap   int // from the source to the pivot, or more
	outer int // how many of found are not in the inner part
}

func newSearcher(r *residualGraph, hops int) *searcher {
	return &searcher{
		residualGraph: r, hops: hops, distances: slices.Repeat([]int32{unreached}, r.Vertices()),
		first: search{found: newVertexSet(r.Vertices())}, second: search{found: newVertexSet(r.Vertices())},
	}
}

func (s *searcher) dropPivot() {
	for _, v := range s.reached {
		s.distances[v] = unreached
	}
	s.reached = s.reached[:0]
	s.first.found.clear()
}

// start sets first to the search from source, which is the pivot or one of its neighbours.
func (s *searcher) start(pivot, source uint32) {
	if len(s.reached) == 0 || s.reached[0] != pivot {
		s.dropPivot()
		s.distances[pivot], s.reached, s.within = 0, append(s.reached, pivot), append(s.within[:0], 1)
	}
	if found := s.first.found.list; len(found) > 0 && found[0] == source {
		return
	}
	gap := 1
	if source == pivot {
		gap = 0
	}
	s.widen(s.hops - gap)
	s.search(&s.first, source, gap)
}

// widen continues the pivot's search up to the radius.
func (s *searcher) widen(radius int) {
	for len(s.within) <= radius {
		distance, done := len(s.within), 0
		if distance > 1 {
			done = s.within[distance-2]
		}
		if done == len(s.reached) {
			return
		}
		for _, v := range s.reached[done:] {
			for _, w := range s.neighbours(v) {
				if s.distances[w] == unreached {
					s.distances[w], s.reached = int32(distance), append(s.reached, w)
				}
			}
		}
		s.within = append(s.within, len(s.reached))
	}
}

// inner is the size of the inner part of a ball whose centre is that far from the pivot.
func (s *searcher) inner(gap int) int {
	if gap > s.hops {
		return 0
	}
	return s.within[min(s.hops-gap, len(s.within)-1)]
}

func (s *searcher) search(into *search, source uint32, gap int) {
	found, distances := into.found, s.distances
	found.reset(source)
	// All that lies beyond a vertex that is as near by way of the pivot is in the inner part.
	for depth, done := 1, 0; gap > 0 && depth <= s.hops && done < len(found.list); depth++ {
		frontier, byPivot := found.list[done:], int32(depth-gap)
		for _, v := range frontier {
			for _, w := range s.neighbours(v) {
				if distances[w] > byPivot {
					found.add(w)
				}
			}
		}
		done += len(frontier)
	}
	into.gap, into.outer = gap, 0
	for _, v := range found.list {
		if distances[v] > int32(s.hops-gap) {
			into.outer++
		}
	}
}

// shared is the number of vertices in the balls of both the first source and its neighbour, which is
// no nearer to the pivot. The neighbour's inner part therefore lies in the source's.
func (s *searcher) shared(neighbour uint32) int {
	s.search(&s.second, neighbour, min(int(s.distances[neighbour]), s.first.gap+1))
	shared := s.inner(s.second.gap)
	firstRadius, secondRadius := int32(s.hops-s.first.gap), int32(s.hops-s.second.gap)
	for _, v := range s.second.found.list {
		if distance := s.distances[v]; distance > secondRadius && (distance <= firstRadius || s.first.found.has[v]) {
			shared++
		}
	}
	return shared
}
