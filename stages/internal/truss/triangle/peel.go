package triangle

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

const (
	// A matrix is about as small as the lists that it replaces, and quicker, up to placesPerEdge entries
	// for each edge.
	placesPerEdge = 32
	placeBytes    = 2.5
	edgeBytes     = 64 // without a matrix, and with the caller's supports

	segmentEdges = 1 << 14
)

// Capacity is the number of edges that can be counted and given their Levels within a budget in bytes. Zero
// means no budget.
func Capacity(memory int64) int {
	const leastBytes = 56 // an edge's ends, arcs, support and place in a round, and its part of the bitmaps
	if memory == 0 {
		return graph.MaxEdges
	}
	return int(min(memory/leastBytes, graph.MaxEdges))
}

// peeler removes a round of edges at a time and lists their triangles, until what is left is dense
// enough for a matrix.
//
// It needs no queue. Each level starts with a scan of the waiting edges, and as an edge's level is at
// most its number of triangles, all scans together take no more steps than listing those.
type peeler struct {
	*residualGraph
	pool     parallel.Pool
	spin     *parallel.SpinPool
	listers  []lister
	supports []uint32 // exact, even below the level, unless the edge is fixed; once it is gone, its level
	unfixed  []uint64 // a bit for each edge that is not fixed
	pending  int      // of those, the ones that have no level yet
	anyFixed bool
	level    uint32
	left     int        // edges that are not gone
	segments []segment  // of segmentEdges each
	atLevel  [][]uint32 // by worker: the edges that this round has brought to the level

	round  []uint32
	counts []uint32 // beside round: the number of triangles when it began, or more
}

// segment is a range of edges that one thread scans.
type segment struct {
	least  uint32
	lowest []uint32 // those whose support is least
}

// Levels replaces the Supports of the whole graph by the edges' levels. It overwrites the graph's arcs.
//
// If isFixed is not nil, it tells the edges whose support is their level, whatever triangles they have in
// this graph.
func Levels(ctx context.Context, pool parallel.Pool, g *graph.Graph, supports []uint32, isFixed func(edge int) bool) error {
	return peel(ctx, pool, g, supports, isFixed, func(vertices, edges int) bool {
		places := float64(vertices) * float64(vertices)
		return vertices < maxRows && places <= placesPerEdge*float64(edges) && pool.Fits(edgeBytes*float64(g.Edges())+placeBytes*places)
	})
}

func peel(ctx context.Context, pool parallel.Pool, g *graph.Graph, supports []uint32, isFixed func(edge int) bool, isDense func(vertices, edges int) bool) (err error) {
	p := &peeler{
		pool: pool, spin: pool.SpinPool(), atLevel: make([][]uint32, pool.Workers()), left: len(supports),
		supports: supports, unfixed: make([]uint64, len(supports)/64+1),
	}
	defer p.spin.Close()
	for edge := range supports {
		if isFixed == nil || !isFixed(edge) {
			p.unfixed[edge/64] |= 1 << (edge % 64)
			p.pending++
		}
	}
	p.anyFixed = p.pending < len(supports)
	if isDense(g.Vertices(), g.Edges()) {
		return p.finishInMatrix(ctx, g, g.Arcs)
	}
	p.segments = make([]segment, (len(supports)+segmentEdges-1)/segmentEdges)
	if p.residualGraph, err = newResidualGraph(ctx, p.spin, g); err != nil {
		return err
	}
	p.listers = p.residualGraph.listers(pool.Workers())
	for p.pending > 0 {
		if err := p.nextRound(ctx); err != nil {
			return err
		}
		// Compaction pays once enough edges are gone, or before a round that will list many triangles.
		heavy := p.left < p.stored && int64(len(p.round))*int64(p.level) > 16*int64(p.stored)
		if p.pending > 0 && (heavy || p.needsCompaction(p.left)) {
			vertices, err := p.compact(ctx, p.spin)
			if err != nil {
				return err
			}
			if isDense(vertices, p.left) && p.level < maxRows {
				return p.finishInMatrix(ctx, g, p.arcsOf)
			}
		}
		if err := p.removeRound(ctx); err != nil {
			return err
		}
		pool.Report(int64(len(supports)-p.left), int64(len(supports)))
	}
	return nil
}

// nextRound takes the edges that have fallen to the level or, if none has, those of least support.
func (p *peeler) nextRound(ctx context.Context) error {
	p.round, p.counts = p.round[:0], p.counts[:0]
	for worker, atLevel := range p.atLevel {
		p.round, p.atLevel[worker] = append(p.round, atLevel...), atLevel[:0]
	}
	if len(p.round) == 0 {
		if err := p.spin.For(ctx, len(p.segments), 1, func(_, i, _ int) { p.scan(i) }); err != nil {
			return err
		}
		p.level = slices.MinFunc(p.segments, func(a, b segment) int { return cmp.Compare(a.least, b.least) }).least
		for _, s := range p.segments {
			if s.least == p.level {
				p.round = append(p.round, s.lowest...)
			}
		}
	}
	for some := range slices.Chunk(p.round, 4*batch) {
		simd.Prefetch(p.supports, some)
		for _, edge := range some {
			p.take(edge)
			count := uint32(math.MaxInt32) // a fixed edge's support says nothing of its triangles
			if p.unfixedBit(edge) == 1 {
				count = p.supports[edge]
				p.pending--
			}
			p.counts = append(p.counts, count)
		}
	}
	return nil
}

// scan finds the lowest of a segment's edges that are not gone.
func (p *peeler) scan(segmentIndex int) {
	supports, least, lowest := p.supports, uint32(math.MaxUint32), p.segments[segmentIndex].lowest[:0]
	first := segmentIndex * segmentEdges
	for i, state := range p.states[first/32 : min((first+segmentEdges)/32, len(p.states))] {
		for present := ^state.gone; present != 0; present &= present - 1 {
			edge := uint32(first + 32*i + bits.TrailingZeros32(present))
			if support := supports[edge]; support < least {
				least, lowest = support, append(lowest[:0], edge)
			} else if support == least {
				lowest = append(lowest, edge)
			}
		}
	}
	p.segments[segmentIndex] = segment{least, lowest}
}

// unfixedBit is 0 for a fixed edge, and otherwise 1.
func (p *peeler) unfixedBit(edge uint32) int { return int(p.unfixed[edge/64] >> (edge % 64) & 1) }

// removeRound gives the round's edges their level, and takes their triangles from the other sides.
func (p *peeler) removeRound(ctx context.Context) error {
	err := p.spin.For(ctx, len(p.round), batch, func(worker, lo, hi int) {
		if p.level > 0 && p.pending > 0 {
			p.listers[worker].list(p.round[lo:hi], p.counts[lo:hi])
			p.lower(worker, p.listers[worker].sides)
		}
	})
	for _, edge := range p.round {
		p.supports[edge] = p.level
	}
	p.drop(p.round)
	p.left -= len(p.round)
	return err
}

// lower takes a triangle from each of the sides that is not fixed.
func (p *peeler) lower(worker int, sides []uint32) {
	kept, atLevel := len(sides), p.atLevel[worker]
	if p.anyFixed {
		kept = 0
		for _, edge := range sides {
			sides[kept] = edge
			kept += p.unfixedBit(edge)
		}
	}
	// An atomic operation is cheap once its memory is in the cache.
	simd.Prefetch(p.supports, sides[:kept])
	for _, edge := range sides[:kept] {
		support := atomic.AddUint32(&p.supports[edge], ^uint32(0))
		if support == p.level {
			atLevel = append(atLevel, edge)
		}
	}
	p.atLevel[worker] = atLevel
}
