package joist

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// byFallingDegree numbers the vertices of a list of edges, hubs first. It returns each vertex's
// number, and each number's vertex.
func byFallingDegree(ends []uint32) (rank, vertexOf []uint32) {
	rank = make([]uint32, sets.List{Vertices: ends}.Bound())
	largest := uint32(0)
	for _, v := range ends {
		rank[v]++
		largest = max(largest, rank[v])
	}
	next := make([]uint32, largest+1) // by degree
	for _, degree := range rank {
		next[degree]++
	}
	taken := uint32(0)
	for degree := largest; degree > 0; degree-- {
		next[degree], taken = taken, taken+next[degree]
	}
	vertexOf = make([]uint32, taken)
	for v, degree := range rank {
		if degree > 0 {
			rank[v], vertexOf[next[degree]] = next[degree], uint32(v)
			next[degree]++
		}
	}
	return rank, vertexOf
}

// fillFromEdges numbers the vertices by falling degree, and takes those numbers for the faces too.
func (l *links) fillFromEdges(ctx context.Context, _ parallel.Pool, ends []uint32) error {
	var rank []uint32
	rank, l.vertexOf = byFallingDegree(ends)
	for entry := range ends {
		l.faces[entry] = rank[ends[entry^1]]
	}
	l.placeSpans(len(l.vertexOf))

	// Taking the entries face by face, and appending each to the link of its other end, leaves the links
	// sorted.
	byFace := make([]uint32, len(ends))
	err := parallel.Pool{}.For(ctx, len(ends), serialGrain, func(_, lo, hi int) {
		for entry := lo; entry < hi; entry++ {
			s := &l.spans[l.faces[entry]]
			byFace[s.end] = uint32(entry)
			s.end++
		}
	})
	if err != nil {
		return err
	}
	for face := range l.spans {
		l.spans[face].end = l.spans[face].start
	}
	return parallel.Pool{}.For(ctx, len(ends), serialGrain, func(_, lo, hi int) {
		for _, entry := range byFace[lo:hi] {
			l.appendEntry(l.faces[entry^1], l.faces[entry], entry/2)
		}
	})
}

// placeSpans gives each face an empty span with room for its link.
func (l *links) placeSpans(faces int) {
	l.spans = make([]span, faces)
	for _, face := range l.faces {
		l.spans[face].end++
	}
	start := uint32(0)
	for face, s := range l.spans {
		l.spans[face] = span{start: start, end: start}
		start += s.end
	}
}
