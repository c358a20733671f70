package triangle

import (
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

const (
	// batch is how many edges are worked on together. Each step prefetches the memory for all of them,
	// as cache misses would otherwise take most of the time.
	batch = 32
	// A cache line holds lineItems arcs or words, and so many lines of a row are fetched early.
	lineItems    = 8
	fetchedLines = 2
)

// lister lists the triangles on edges, for one worker. It walks the shorter row of an edge's two, and
// looks each neighbour up in the longer.
type lister struct {
	*residualGraph
	// keep compacts the sides of an edge's triangles to those that are wanted, and returns the new length.
	keep     func(edge uint32, sides []uint32) int
	pairs    []pair
	prefetch []uint32 // scratch space for simd.Prefetch
	// For each neighbour that the longer row's bitmap has: the edge in the shorter row, and the place in the longer.
	shortEdges, longPlaces []uint32

	sides []uint32 // the two other edges of each triangle
	stops [batch]int
	_     [64]byte // keeps the listers of different threads on cache lines of their own
}

// pair is the rows of an edge's ends. After probeBitmap, it is the parts that are left to search.
type pair struct {
	short span
	long  row
	stop  int // in shortEdges and longPlaces
}

func (r *residualGraph) listers(workers int) []lister {
	listers := make([]lister, workers)
	for i := range listers {
		listers[i].residualGraph, listers[i].keep = r, r.keepOwn
	}
	return listers
}

// sidesOf returns the sides that list has found for edge i of its batch.
func (l *lister) sidesOf(i int) []uint32 {
	if i == 0 {
		return l.sides[:l.stops[0]]
	}
	return l.sides[l.stops[i-1]:l.stops[i]]
}

// list sets sides for a batch of edges. With keepOwn, a triangle with several leaving edges is listed only
// for the first. If counts is not nil, it has the number of each edge's triangles, which ends the search early.
func (l *lister) list(edges []uint32, counts []uint32) {
	l.load(edges)
	pairs := l.pairs
	l.shortEdges, l.longPlaces, l.sides = l.shortEdges[:0], l.longPlaces[:0], l.sides[:0]
	for i := range pairs {
		l.trim(&pairs[i].short, edges[i])
		l.probeBitmap(&pairs[i])
	}
	simd.Prefetch(l.arcs, l.longPlaces)
	simd.Prefetch(l.arcs, l.lines(func(p *pair) span { return p.long.span }))
	start := 0
	for i, p := range pairs {
		first := len(l.sides)
		l.addMapped(l.shortEdges[start:p.stop], l.longPlaces[start:p.stop])
		if p.short.start < p.short.end && (counts == nil || (len(l.sides)-first)/2 < int(counts[i])) {
			l.addUnmapped(p)
		}
		l.sides = l.sides[:first+l.keep(edges[i], l.sides[first:])]
		start, l.stops[i] = p.stop, len(l.sides)
	}
}

// load finds the rows of the edges' ends.
func (l *lister) load(edges []uint32) {
	ends := l.prefetch[:0]
	for _, edge := range edges {
		ends = append(ends, l.ends[2*edge], l.ends[2*edge+1])
	}
	simd.Prefetch(l.rows, ends)
	l.pairs, l.prefetch = l.pairs[:0], ends
	for i := range edges {
		short, long := l.rows[ends[2*i]], l.rows[ends[2*i+1]]
		if short.end-short.start > long.end-long.start {
			short, long = long, short
		}
		l.pairs = append(l.pairs, pair{short: short.span, long: long})
	}
	simd.Prefetch(l.arcs, l.lines(func(p *pair) span { return p.short }))
	simd.Prefetch(l.words, l.lines(func(p *pair) span { return l.bitmapOf(p.long) }))
}

// lines returns a place in each of the last cache lines of a span of each pair.
func (l *lister) lines(of func(*pair) span) []uint32 {
	prefetch := slices.Grow(l.prefetch[:0], fetchedLines*len(l.pairs))[:fetchedLines*len(l.pairs)]
	for i := range l.pairs {
		s := of(&l.pairs[i])
		for line := range uint32(fetchedLines) {
			prefetch[fetchedLines*i+int(line)] = s.end - min(s.end-s.start, 1+line*lineItems)
		}
	}
	l.prefetch = prefetch
	return prefetch
}

// trim drops the first arcs of a row while they can be no side of a triangle that the edge lists. A vertex
// tends to lose its edges in the order of its row, so that is about half of them.
func (l *lister) trim(row *span, edge uint32) {
	for _, arc := range l.arcs[row.start:row.end] {
		state := l.states[arc.Edge/32]
		if (state.gone>>(arc.Edge%32)|state.taken>>(arc.Edge%32)&((arc.Edge-edge-1)>>31))&1 == 0 {
			return
		}
		row.start++
	}
}

// probeBitmap adds to shortEdges and longPlaces. Its tests are unpredictable, so they are done without
// branches.
func (l *lister) probeBitmap(p *pair) {
	arcs, start := l.arcs[p.short.start:p.short.end], len(l.shortEdges)
	shortEdges, longPlaces := slices.Grow(l.shortEdges, len(arcs))[:start+len(arcs)], slices.Grow(l.longPlaces, len(arcs))[:start+len(arcs)]
	words, base, lowest := l.words, p.long.base, p.long.lowest
	i, stop := len(arcs)-1, start
	for ; i >= 0 && arcs[i].To >= lowest; i-- {
		to := arcs[i].To
		longPlaces[stop] = uint32(i)
		stop += int(words[base+to/32].bits >> (to % 32) & 1)
	}
	p.short.end, p.stop = p.short.start+uint32(i+1), start
	for _, i := range longPlaces[start:stop] {
		arc := arcs[i]
		word := words[base+arc.To/32]
		shortEdges[p.stop], longPlaces[p.stop] = arc.Edge, word.first+uint32(bits.OnesCount32(word.bits&(1<<(arc.To%32)-1)))
		p.stop += int(presentBit(l.states, arc.Edge))
	}
	l.shortEdges, l.longPlaces = shortEdges[:p.stop], longPlaces[:p.stop]
	if p.short.start == p.short.end {
		p.long.end = p.long.start
	} else if lowest != unmapped {
		p.long.end = words[base+lowest/32].first
	}
}

func (l *lister) addMapped(shortEdges, longPlaces []uint32) {
	n := len(l.sides)
	sides := slices.Grow(l.sides, 2*len(shortEdges))[:n+2*len(shortEdges)]
	for i, place := range longPlaces {
		edge := l.arcs[place].Edge
		sides[n], sides[n+1] = shortEdges[i], edge
		n += 2 * int(presentBit(l.states, edge))
	}
	l.sides = sides[:n]
}

// addUnmapped searches the longer row for the neighbours that its bitmap does not cover.
func (l *lister) addUnmapped(p pair) {
	long := l.arcs[p.long.start:p.long.end]
	for _, arc := range l.arcs[p.short.start:p.short.end] {
		long = skipTo(long, arc.To)
		if len(long) == 0 {
			return
		}
		if long[0].To == arc.To && presentBit(l.states, arc.Edge)&presentBit(l.states, long[0].Edge) == 1 {
			l.sides = append(l.sides, arc.Edge, long[0].Edge)
		}
	}
}

// skipTo drops the arcs to vertices below v. It gallops, so the cost is the logarithm of their number.
func skipTo(arcs []graph.Arc, v uint32) []graph.Arc {
	step := 1
	for ; step <= len(arcs) && arcs[step-1].To < v; step *= 2 {
		arcs = arcs[step:]
	}
	for step /= 2; step > 0; step /= 2 {
		if step <= len(arcs) && arcs[step-1].To < v {
			arcs = arcs[step:]
		}
	}
	return arcs
}

// keepOwn compacts sides to those triangles in which no lower edge is leaving, and returns the new
// length.
func (r *residualGraph) keepOwn(edge uint32, sides []uint32) (kept int) {
	states := r.states
	precedes := func(side uint32) uint32 {
		return states[side/32].taken >> (side % 32) & ((side - edge) >> 31) // edges are below 2^31
	}
	for i := 1; i < len(sides); i += 2 {
		a, b := sides[i-1], sides[i]
		sides[kept], sides[kept+1] = a, b
		kept += 2 * int(1^(precedes(a)|precedes(b)))
	}
	return kept
}
