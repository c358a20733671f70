package estimate

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/unionfind"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

const (
	burnIn         = 20   // steps
	queriesPerWalk = 3000 // enough that the burn-in and the choice of start hardly matter
	stepsPerBatch  = 200  // enough that neighbouring batches are nearly independent
	minWalkBatches = 4
)

// Walk samples by a random walk on edges: SCRW, Algorithm 7 of the paper. It covers the largest component
// of a complex in memory, by several walks that share the budget of queries. Its batches are for Shares.
type Walk struct {
	Options
	// ComponentSize is the number of vertices in the largest component.
	ComponentSize int
	complex       *induced.Complex
	starts        []uint32 // of the walks
}

// NewWalk prepares to sample the complex.
func NewWalk(c *induced.Complex, options Options) *Walk {
	components := unionfind.New(c.Order())
	for v := range c.Order() {
		for _, u := range c.Higher.At(v) {
			components.Union(u, uint32(v))
		}
	}
	s := &Walk{Options: options, complex: c}
	var largest uint32
	for v := range uint32(c.Order()) {
		if size := components.Size(v); size > s.ComponentSize {
			s.ComponentSize, largest = size, components.Find(v)
		}
	}
	if s.ComponentSize < s.Size {
		return s
	}
	// The end of a random edge is close to where a long walk would be.
	random := rand.New(rand.NewPCG(s.Seed, maxBatches))
	for len(s.starts) < min(max(s.Samples/queriesPerWalk, 1), maxBatches) {
		if v := c.Neighbours.Vertices[random.IntN(len(c.Neighbours.Vertices))]; components.Find(v) == largest {
			s.starts = append(s.starts, v)
		}
	}
	return s
}

// Tasks is the number of walks, which is zero if no component is as large as a simplet.
func (s *Walk) Tasks() int { return len(s.starts) }

// Draw returns the batches of the walks from lo up to hi.
func (s *Walk) Draw(ctx context.Context, pool parallel.Pool, lo, hi int) ([]Batch, error) {
	batches := make([][]Batch, hi-lo)
	walkers := make([]*walker, pool.Workers())
	err := pool.Try(ctx, len(batches), 1, func(worker, i, _ int) (err error) {
		if walkers[worker] == nil {
			walkers[worker] = newWalker(&localOracle{Reader: induced.NewReader(s.complex)}, s.Size)
		}
		walks := len(s.starts)
		random := rand.New(rand.NewPCG(s.Seed, uint64(lo+i)))
		start := vertexInfo{vertex: s.starts[lo+i], neighbours: s.complex.Neighbours.At(int(s.starts[lo+i]))}
		batches[i], err = walkers[worker].walk(ctx, random, start, portion(s.Samples, walks, lo+i)-1, (maxBatches+walks-1)/walks)
		return err
	})
	return slices.Concat(batches...), err
}

// A vertexInfo is a vertex and the answer to a query about it.
type vertexInfo struct {
	vertex     uint32
	neighbours []uint32
	facets     *sets.List // only if the complex is remote
}

// oracle answers the queries of a walk, which sees nothing else of the complex.
type oracle interface {
	// follow queries the far end of an edge. If that end does not confirm the edge, the result has no
	// neighbours.
	follow(ctx context.Context, from, to uint32) (vertexInfo, error)
	word(visited []vertexInfo) simplet.Word
}

// localOracle is the oracle of a complex in memory.
type localOracle struct {
	*induced.Reader
	vertices [simplet.MaxSize]uint32
}

func (o *localOracle) follow(_ context.Context, _, to uint32) (vertexInfo, error) {
	return vertexInfo{vertex: to, neighbours: o.Neighbours.At(int(to))}, nil
}

func (o *localOracle) word(visited []vertexInfo) simplet.Word {
	for i, s := range visited {
		o.vertices[i] = s.vertex
	}
	return o.Word(o.vertices[:len(visited)])
}

// An edge is a state of the walk: one end was kept from the edge before, and the other just reached.
type edge struct{ kept, reached vertexInfo }

// lineDegree is the number of edges that share one end with this one: its degree in the line graph.
func (e *edge) lineDegree() int { return len(e.kept.neighbours) + len(e.reached.neighbours) - 2 }

// walker runs one walk after another.
type walker struct {
	oracle  oracle
	sums    accumulator
	trail   []edge // the last size-1 edges, oldest first
	visited []vertexInfo
}

func newWalker(o oracle, size int) *walker {
	return &walker{oracle: o, sums: accumulator{multiplicity: simplet.Word.WalkCoefficient}, trail: make([]edge, size-1)}
}

// walk makes at most that many queries, and returns the batches so far along with any error.
func (w *walker) walk(ctx context.Context, random *rand.Rand, start vertexInfo, queries, mostBatches int) ([]Batch, error) {
	first := edge{kept: start}
	for ; len(first.reached.neighbours) == 0; queries-- {
		if queries <= burnIn {
			return nil, nil
		}
		var err error
		to := start.neighbours[random.IntN(len(start.neighbours))]
		if first.reached, err = w.oracle.follow(ctx, start.vertex, to); err != nil {
			return nil, err
		}
	}
	if first.lineDegree() == 0 {
		return nil, nil
	}
	w.trail[len(w.trail)-1] = first
	for range burnIn {
		if err := w.step(ctx, random); err != nil {
			return nil, err
		}
	}

	steps := queries - burnIn
	count := min(max(steps/stepsPerBatch, minWalkBatches), mostBatches)
	var batches []Batch
	for batch := range count {
		err := w.measure(ctx, random, portion(steps, count, batch))
		batches = append(batches, w.sums.take())
		if err != nil {
			return batches, err
		}
	}
	return batches, nil
}

func (w *walker) measure(ctx context.Context, random *rand.Rand, steps int) error {
	for i := range steps {
		if i%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := w.step(ctx, random); err != nil {
			return err
		}
		w.sample()
	}
	return nil
}

// step moves to a uniformly chosen edge that shares one end with the last. If the new end does not
// answer, the walk stays: that keeps it reversible, so it samples the complex without such vertices.
func (w *walker) step(ctx context.Context, random *rand.Rand) error {
	copy(w.trail, w.trail[1:])
	last := &w.trail[len(w.trail)-1]
	for {
		kept, left := &last.kept, &last.reached
		choice := random.IntN(last.lineDegree() + 2)
		if choice >= len(kept.neighbours) {
			kept, left, choice = left, kept, choice-len(kept.neighbours)
		}
		to := kept.neighbours[choice]
		if to == left.vertex {
			continue
		}
		reached, err := w.oracle.follow(ctx, kept.vertex, to)
		if len(reached.neighbours) > 0 {
			*last = edge{*kept, reached}
		}
		return err
	}
}

// sample adds the trail to the batch if each of its edges reached a new vertex. Its weight is the inverse
// of the trail's probability, up to a constant. The walk is at an edge in proportion to its line degree,
// which cancels the first step, so only the inner edges count.
func (w *walker) sample() {
	w.visited = append(w.visited[:0], w.trail[0].kept)
	weight := 1.0
	for i := range w.trail {
		e := &w.trail[i]
		for j := range w.visited {
			if w.visited[j].vertex == e.reached.vertex {
				return
			}
		}
		w.visited = append(w.visited, e.reached)
		if i > 0 && i < len(w.trail)-1 {
			weight *= float64(e.lineDegree())
		}
	}
	w.sums.add(w.oracle.word(w.visited), weight)
}
