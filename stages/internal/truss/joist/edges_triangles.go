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

// triangleList is triangles as three arcs each. It comes in chunks, so that it grows without being copied.
//
// Degree ordering: an arc is an edge as seen from its end of lower degree, so a vertex has few. Arcs are
// numbered by that end, which keeps those between hubs together in the cache.
type triangleList [][][3]uint32

// listTriangles also returns each edge's arc, or errNoRoom if the graph is dense or its triangles do not fit
// in memory.
func listTriangles(ctx context.Context, pool parallel.Pool, ends []uint32) (list triangleList, arcOf []uint32, err error) {
	edges := len(ends) / 2
	limit := min(int64(sparseTriangles*edges), math.MaxUint32/3)
	if pool.Memory > 0 {
		limit = min(limit, (pool.Memory-int64(edges)*bytesPerSparseEdge)/bytesPerTriangle)
	}
	starts, targets, arcOf, err := orient(ctx, pool.Quiet(), ends)
	if err != nil {
		return nil, nil, err
	}
	vertices := len(starts) - 1
	var total atomic.Int64
	listers := make([]*triangleLister, pool.Workers())
	// The hubs come first, so a dense graph is soon given up.
	err = pool.Try(ctx, vertices, 32, func(worker, lo, hi int) error {
		if listers[worker] == nil {
			listers[worker] = &triangleLister{starts: starts, targets: targets, marked: make([]uint64, vertices/64+1), arcTo: make([]uint32, vertices)}
		}
		l := listers[worker]
		for v := lo; v < hi; v++ {
			l.listAt(uint32(v))
			for len(l.found) >= chunkTriangles {
				soFar := total.Add(chunkTriangles)
				if soFar > limit {
					return errNoRoom
				}
				kept := len(l.found) - chunkTriangles
				l.chunks, l.found = append(l.chunks, slices.Clone(l.found[kept:])), l.found[:kept]
			}
		}
		return nil
	})
	for _, l := range listers {
		if l != nil {
			list = append(append(list, l.chunks...), l.found)
		}
	}
	if err == nil && int64(list.len()) > limit {
		err = errNoRoom
	}
	return list, arcOf, err
}

// orient numbers the vertices by falling degree, and returns each one's arcs to lower numbers, ascending.
func orient(ctx context.Context, pool parallel.Pool, ends []uint32) (starts, targets, arcOf []uint32, err error) {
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
	sources := arcOf // each is read before the arc takes its place
	err = pool.For(ctx, len(arcOf), 1<<16, func(_, lo, hi int) {
		for edge := lo; edge < hi; edge++ {
			u, v := rank[ends[2*edge]], rank[ends[2*edge+1]]
			sources[edge], targets[edge] = max(u, v), min(u, v)
		}
	})
	if err != nil {
		return nil, nil, nil, err
	}
	for _, source := range sources {
		starts[source+2]++
	}
	for v := 2; v < len(starts); v++ {
		starts[v] += starts[v-1]
	}
	arcs := make([]uint64, len(arcOf)) // a target above its edge
	for edge, source := range sources {
		arcs[starts[source+1]] = uint64(targets[edge])<<32 | uint64(edge)
		starts[source+1]++
	}
	return starts[:vertices+1], targets, arcOf, pool.For(ctx, int(vertices), 1024, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			slices.Sort(arcs[starts[v]:starts[v+1]])
		}
		for arc := starts[lo]; arc < starts[hi]; arc++ {
			targets[arc], arcOf[uint32(arcs[arc])] = uint32(arcs[arc]>>32), arc
		}
	})
}

// triangleLister finds triangles for one worker.
type triangleLister struct {
	starts, targets []uint32
	marked          []uint64 // a bit for each target of the current vertex
	arcTo           []uint32 // by such a target
	places          []uint32
	found           [][3]uint32
	chunks          triangleList
	_               [64]byte // keeps the listers of different threads on cache lines of their own
}

// listAt appends the triangles whose vertex of lowest degree is v.
//
// Early exit: the third vertex of a triangle on an arc is an earlier target of v, and those are mostly hubs.
// So only the start of the second vertex's targets is read.
func (l *triangleLister) listAt(v uint32) {
	starts, targets, marked, first := l.starts, l.targets, l.marked, l.starts[v]
	own := targets[first:starts[v+1]]
	if len(own) < 2 {
		return
	}
	l.places = l.places[:0]
	for _, w := range own[1:] {
		l.places = append(l.places, starts[w], starts[w]+16)
	}
	simd.Prefetch(targets, l.places)
	for i, w := range own {
		marked[w/64] |= 1 << (w % 64)
		l.arcTo[w] = first + uint32(i)
	}
	for i, w := range own[1:] {
		theirs := targets[starts[w]:starts[w+1]]
		l.places = slices.Grow(l.places[:0], len(theirs))[:len(theirs)]
		for _, j := range findMarked(l.places, theirs, marked, own[i]) {
			l.found = append(l.found, [3]uint32{first + uint32(i+1), l.arcTo[theirs[j]], starts[w] + j})
		}
	}
	for _, w := range own {
		marked[w/64] = 0
	}
}

// findMarked returns the places of the marked vertices up to the last. The test is unpredictable, so it is
// done without a branch, in a function of its own whose values all fit in registers.
//
//go:noinline
func findMarked(places, vertices []uint32, marked []uint64, last uint32) []uint32 {
	count := uint64(0)
	for i, v := range vertices {
		if v > last {
			break
		}
		places[count] = uint32(i)
		count += marked[v/64] >> (v % 64) & 1
	}
	return places[:count]
}

func (l triangleList) len() (total int) {
	for _, chunk := range l {
		total += len(chunk)
	}
	return total
}

// renumbered gives the arcs new numbers, and leaves out the triangles that have a dropped one. It works in
// place. All chunks of the result but the last are full.
func (l triangleList) renumbered(ctx context.Context, pool parallel.Pool, to []uint32) (triangleList, error) {
	err := pool.Quiet().For(ctx, len(l), 1, func(_, i, _ int) {
		chunk, kept := l[i], 0
		for _, t := range chunk {
			a, b, c := to[t[0]], to[t[1]], to[t[2]]
			chunk[kept] = [3]uint32{a, b, c}
			kept += int(^(a | b | c) >> 31)
		}
		l[i] = chunk[:kept]
	})
	var packed triangleList
	for i, chunk := range l {
		if last := len(packed) - 1; last >= 0 {
			moved := min(chunkTriangles-len(packed[last]), len(chunk))
			packed[last], chunk = append(packed[last], chunk[len(chunk)-moved:]...), chunk[:len(chunk)-moved]
		}
		if len(chunk) > 0 {
			packed = append(packed, chunk)
		}
		l[i] = nil
	}
	return packed, err
}

// tally cuts the chunks into a few parts, and counts each part's triangles on each arc.
func (l triangleList) tally(ctx context.Context, pool parallel.Pool, arcs int) ([][]uint32, error) {
	const maxParts = 4 // as each has an array
	counts := make([][]uint32, min(pool.Workers(), maxParts))
	for part := range counts {
		counts[part] = make([]uint32, arcs)
	}
	return counts, l.eachChunk(ctx, len(counts), func(part, i int) {
		own := counts[part]
		for _, t := range l[i] {
			own[t[0]]++
			own[t[1]]++
			own[t[2]]++
		}
	})
}

// eachChunk gives each part a thread, and always the same chunks.
func (l triangleList) eachChunk(ctx context.Context, parts int, visit func(part, chunk int)) error {
	return parallel.Pool{Threads: parts}.Try(ctx, parts, 1, func(_, part, _ int) error {
		for i := part * len(l) / parts; i < (part+1)*len(l)/parts && ctx.Err() == nil; i++ {
			visit(part, i)
		}
		return ctx.Err()
	})
}

// sum adds the parts' counts to those of the first.
func sum(counts [][]uint32) []uint32 {
	for _, own := range counts[1:] {
		for arc, count := range own {
			counts[0][arc] += count
		}
	}
	return counts[0]
}

// transpose lists the triangles on each arc. All chunks but the last must be full.
func (l triangleList) transpose(ctx context.Context, pool parallel.Pool, arcs int) (starts, incident []uint32, err error) {
	next, err := l.tally(ctx, pool, arcs)
	if err != nil {
		return nil, nil, err
	}
	starts, total := make([]uint32, arcs+1), uint32(0)
	for arc := range arcs {
		for _, own := range next {
			own[arc], total = total, total+own[arc]
		}
		starts[arc+1] = total
	}
	incident = make([]uint32, total)
	return starts, incident, l.eachChunk(ctx, len(next), func(part, i int) {
		own := next[part]
		for j, t := range l[i] {
			for _, arc := range t {
				incident[own[arc]] = uint32(i*chunkTriangles + j)
				own[arc]++
			}
		}
	})
}
