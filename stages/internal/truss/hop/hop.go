package hop

import (
	"context"
	"math"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// balls answers questions about the balls of a residualGraph.
type balls interface {
	// measure sets the size of each vertex's ball.
	measure(ctx context.Context, vertices []uint32, sizes []int32) error
	// count sets the support of each edge.
	count(ctx context.Context, edges []uint32, supports []int64) error
	// update takes the edges that have just been removed from the graph, and their ends. It returns the
	// vertices whose balls may have shrunk, in a slice that is valid until the next call.
	update(ctx context.Context, edges, ends []uint32) ([]uint32, error)
}

// method is a way to find balls.
type method int

const (
	bySearch method = iota
	byBits
	byPackedBits
)

// problem is a graph and the way to find its balls.
type problem struct {
	g      *graph.Graph
	hops   int
	pool   parallel.Pool
	method method
}

// maxRowBytes bounds the bit sets even when memory does not: past it they no longer beat searching.
const maxRowBytes = 1 << 30

func newProblem(pool parallel.Pool, g *graph.Graph, hops int) problem {
	p := problem{g: g, hops: min(hops, max(g.Vertices(), 1)), pool: pool}
	var paths float64 // of two edges, which bounds the total size of the balls of two hops
	for v := range uint32(g.Vertices()) {
		paths += float64(len(g.Arcs(v))) * float64(len(g.Arcs(v))+1)
	}
	fits := func(bytes float64) bool { return bytes <= maxRowBytes && pool.Fits(2*bytes) }
	// A search takes about this many steps, and bit sets take a few for each block of a row.
	steps := math.Pow(paths/float64(2*g.Edges()), float64(p.hops))
	rows, words := float64(g.Vertices()), float64(rowWords(g.Vertices()))
	switch {
	case p.hops == 2 && paths <= 4*rows*words && fits(8*paths+64*rows):
		p.method = byPackedBits
	case p.hops > 1 && steps > words && fits(8*words*rows*float64(p.hops)):
		p.method = byBits
	}
	return p
}

func (p problem) newBalls(ctx context.Context, pool parallel.Pool, r *residualGraph) (balls, error) {
	switch p.method {
	case byBits:
		return newBitBalls(ctx, pool, r, p.hops)
	case byPackedBits:
		return newPackedBalls(ctx, pool, r)
	default:
		return newBFSBalls(pool, r, p.hops), nil
	}
}

// Supports returns the support of each of the part's edges, and zero for the others. Hops is at least 1.
func Supports(ctx context.Context, pool parallel.Pool, g *graph.Graph, hops int, part shard.Part) ([]int64, error) {
	return newProblem(pool, g, hops).supports(ctx, part)
}

func (p problem) supports(ctx context.Context, part shard.Part) ([]int64, error) {
	lo, hi := part.Range(p.g.Edges())
	edges := make([]uint32, hi-lo)
	for i := range edges {
		edges[i] = uint32(lo + i)
	}
	balls, err := p.newBalls(ctx, p.pool, newResidualGraph(p.g))
	if err != nil {
		return nil, err
	}
	supports := make([]int64, p.g.Edges())
	return supports, balls.count(ctx, edges, supports)
}

// Peel returns each edge's level, given the Supports. If top is not zero, only that many of the
// highest distinct levels are found, and every other edge gets some value below them.
func Peel(ctx context.Context, pool parallel.Pool, g *graph.Graph, hops int, supports []int64, top int) ([]int64, error) {
	return newProblem(pool, g, hops).peel(ctx, supports, top)
}
