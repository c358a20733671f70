package joist

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

const (
	// sparseTriangles is the most triangles for each edge that are worth storing.
	sparseTriangles    = 6
	bytesPerTriangle   = 24
	bytesPerSparseEdge = 40
	chunkTriangles     = 1 << 14
)

// triangleList is the triangles of a graph, as three arcs each.
//
// Degree ordering: an arc is an edge as seen from its end of lower degree, so a vertex has few. Arcs are
// numbered by that end, which keeps those between hubs together in the cache.
type triangleList struct {
	arcOf  []uint32 // by edge
	chunks [][][3]uint32
}

// listTriangles returns errNoRoom if the graph is dense, or its triangles do not fit in memory.
func listTriangles(ctx context.Context, pool parallel.Pool, ends []uint32) (triangleList, error) {
	edges := len(ends) / 2
	limit := min(int64(sparseTriangles*edges), math.MaxUint32/3)
	if pool.Memory > 0 {
		limit = min(limit, (pool.Memory-int64(edges)*bytesPerSparseEdge)/bytesPerTriangle)
	}
	starts, targets, arcOf := orient(ends)
	vertices := len(starts) - 1
	var total atomic.Int64
	listers := make([]*triangleLister, pool.Workers())
	// The hubs come first, so a dense graph is soon given up.
	err := pool.Try(ctx, vertices, 32, func(worker, lo, hi int) error {
		if listers[worker] == nil {
			listers[worker] = &triangleLister{starts: starts, targets: targets, marked: make([]uint64, vertices/64+1), arcTo: make([]uint32, vertices)}
		}
		l := listers[worker]
		for v := lo; v < hi; v++ {
			l.listAt(uint32(v))
			if len(l.found) < chunkTriangles {
				continue
			}
			sofar := total.Add(int64(len(l.found)))
			if sofar > limit {
				return errNoRoom
			}
			l.chunks, l.found = append(l.chunks, slices.Clone(l.found)), l.found[:0]
		}
		return nil
	})
	list := triangleList{arcOf: arcOf}
	for _, l := range listers {
		if l != nil {
			list.chunks = append(append(list.chunks, l.chunks...), l.found)
			total.Add(int64(len(l.found)))
		}
	}
	if err == nil && total.Load() > limit {
		err = errNoRoom
	}
	return list, err
}

// orient numbers the vertices by falling degree, and returns each one's arcs to lower numbers.
func orient(ends []uint32) (starts, targets, arcOf []uint32) {
	rank := make([]uint32, sets.List{Vertices: ends}.Bound())
	for _, v := range ends {
		rank[v]++
	}
	next := make([]uint32, len(rank)+1) // by degree
	for _, degree := range rank {
		next[degree]++
	}
	vertices := uint32(0)
	for degree := len(rank); degree > 0; degree-- {
		next[degree], vertices = vertices, vertices+next[degree]
	}
	for v, degree := range rank {
		rank[v] = next[degree]
		next[degree]++
	}
	// Counting two places ahead leaves the starts in their final place once the fill is done.
	starts, targets, arcOf = make([]uint32, vertices+2), make([]uint32, len(ends)/2), make([]uint32, len(ends)/2)
	for edge := range arcOf {
		arcOf[edge] = max(rank[ends[2*edge]], rank[ends[2*edge+1]])
	}
	for _, source := range arcOf {
		starts[source+2]++
	}
	for v := 2; v < len(starts); v++ {
		starts[v] += starts[v-1]
	}
	for edge, source := range arcOf {
		arcOf[edge] = starts[source+1]
		starts[source+1]++
	}
	for edge, arc := range arcOf {
		targets[arc] = min(rank[ends[2*edge]], rank[ends[2*edge+1]])
	}
	return starts[:vertices+1], targets, arcOf
}

// triangleLister finds triangles for one worker.
type triangleLister struct {
	starts, targets []uint32
	marked          []uint64 // a bit for each target of the current vertex
	arcTo           []uint32 // by such a target
	places          []uint32
	found           [][3]uint32
	chunks          [][][3]uint32
	_               [64]byte // keeps the listers of different threads on cache lines of their own
}

// listAt appends the triangles whose vertex of lowest degree is v.
func (l *triangleLister) listAt(v uint32) {
	starts, targets, marked, first := l.starts, l.targets, l.marked, l.starts[v]
	own := targets[first:starts[v+1]]
	if len(own) < 2 {
		return
	}
	l.places = l.places[:0]
	for _, w := range own {
		l.places = append(l.places, starts[w], starts[w+1]-1)
	}
	simd.Prefetch(targets, l.places)
	for i, w := range own {
		marked[w/64] |= 1 << (w % 64)
		l.arcTo[w] = first + uint32(i)
	}
	for i, w := range own {
		theirs := targets[starts[w]:starts[w+1]]
		l.places = slices.Grow(l.places[:0], len(theirs))[:len(theirs)]
		for _, j := range findMarked(l.places, theirs, marked) {
			l.found = append(l.found, [3]uint32{first + uint32(i), l.arcTo[theirs[j]], starts[w] + j})
		}
	}
	for _, w := range own {
		marked[w/64] = 0
	}
}

// findMarked returns the places of the marked vertices. The test is unpredictable, so it is done without a
// branch.
//
//go:noinline
func findMarked(places, vertices []uint32, marked []uint64) []uint32 {
	count := uint64(0)
	for i, v := range vertices {
		places[count] = uint32(i)
		count += marked[v/64] >> (v % 64) & 1
	}
	return places[:count]
}

// supports returns the number of triangles on each edge.
func (l triangleList) supports() []uint32 {
	byArc, byEdge := make([]uint32, len(l.arcOf)), make([]uint32, len(l.arcOf))
	for _, chunk := range l.chunks {
		for _, t := range chunk {
			byArc[t[0]]++
			byArc[t[1]]++
			byArc[t[2]]++
		}
	}
	for edge, arc := range l.arcOf {
		byEdge[edge] = byArc[arc]
	}
	return byEdge
}
