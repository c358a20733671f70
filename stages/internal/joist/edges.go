package joist

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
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
func (l *links) fillFromEdges(ctx context.Context, _ work.Pool, ends []uint32) error {
	var rank []uint32
	rank, l.vertexOf = byFallingDegree(ends)
	for entry := range ends {
		l.faces[entry] = rank[ends[entry^1]]
	}
	l.placeSpans(len(l.vertexOf))

	// Walking the entries face by face, and filing each under its other end, leaves the links sorted.
	byFace := make([]uint32, len(ends))
	err := work.Pool{}.For(ctx, len(ends), serialGrain, func(_, lo, hi int) {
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
	return work.Pool{}.For(ctx, len(ends), serialGrain, func(_, lo, hi int) {
		for _, entry := range byFace[lo:hi] {
			l.file(l.faces[entry^1], l.faces[entry], entry/2)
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

// seniors is a graph in which each vertex lists only its neighbours of higher degree. These lists are
// short even where degrees are not, and each triangle is found once, from its most junior vertex.
type seniors struct {
	sets.List
	edges []uint32 // beside Vertices
}

func newSeniors(ends []uint32) seniors {
	rank, vertexOf := byFallingDegree(ends)
	// Counting two places ahead leaves the offsets in their final place once the fill is done.
	offsets := make([]uint32, len(vertexOf)+2)
	for at := 0; at < len(ends); at += 2 {
		offsets[max(rank[ends[at]], rank[ends[at+1]])+2]++
	}
	for v := 2; v < len(offsets); v++ {
		offsets[v] += offsets[v-1]
	}
	g := seniors{edges: make([]uint32, len(ends)/2)}
	g.Offsets, g.Vertices = offsets[:len(vertexOf)+1], make([]uint32, len(g.edges))
	for edge := range g.edges {
		u, v := rank[ends[2*edge]], rank[ends[2*edge+1]]
		next := &offsets[max(u, v)+1]
		g.Vertices[*next], g.edges[*next] = min(u, v), uint32(edge)
		*next++
	}
	return g
}

// isSparse reports whether walking the lists beats intersecting the links' maps.
func (g seniors) isSparse() bool {
	const stepsPerEdge = 100
	steps := 0
	for _, v := range g.Vertices {
		steps += g.Size(int(v))
	}
	return steps <= stepsPerEdge*len(g.edges)
}

// triangles returns the number of triangles on each edge.
func (g seniors) triangles(ctx context.Context, pool work.Pool) ([]int64, error) {
	const maxThreads = 16 // each has a count for every edge
	pool.Threads = min(pool.Threads, maxThreads)
	type tally struct {
		counts []uint32 // beside Vertices
		marks  []uint32 // by vertex: 1 for the seniors of the vertex at hand, plus 2 for each triangle
	}
	tallies := make([]tally, pool.Workers())
	err := pool.For(ctx, g.Len(), 64, func(worker, lo, hi int) {
		if tallies[worker].marks == nil {
			tallies[worker] = tally{counts: make([]uint32, len(g.edges)), marks: make([]uint32, g.Len())}
		}
		counts, marks := tallies[worker].counts, tallies[worker].marks
		for u := lo; u < hi; u++ {
			if g.Size(u) < 2 {
				continue
			}
			for _, v := range g.At(u) {
				marks[v] = 1
			}
			for _, v := range g.At(u) {
				marks[v] += 2 * closeTriangles(g.At(int(v)), counts[g.Offsets[v]:], marks)
			}
			for i, v := range g.At(u) {
				counts[int(g.Offsets[u])+i] += marks[v] / 2
				marks[v] = 0
			}
		}
	})
	tallies = slices.DeleteFunc(tallies, func(t tally) bool { return t.counts == nil })
	supports := make([]int64, len(g.edges))
	for at, edge := range g.edges {
		for _, t := range tallies {
			supports[edge] += int64(t.counts[at])
		}
	}
	return supports, err
}

// closeTriangles counts a triangle for each marked vertex of a list, without a branch that would be
// a coin toss. It returns their number.
func closeTriangles(list, counts, marks []uint32) (triangles uint32) {
	counts = counts[:len(list)]
	for i, w := range list {
		closes := marks[w] & 1
		marks[w] += 2 * closes
		counts[i] += closes
		triangles += closes
	}
	return triangles
}
