package projection

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// Clique hands emit a part's share of the clique graph: the edges whose lower vertex lies in its span. Half of
// the pool's memory is for groups, and half for edges.
func (s Stream) Clique(ctx context.Context, pool parallel.Pool, part shard.Part, emit Emit) error {
	const threadBytes = 8 // for a vertex; the threads together may take a quarter of the memory
	pool = pool.LimitByMemory(4 * threadBytes * float64(s.Vertices))
	vertexBytes := 32 + threadBytes*pool.Workers()
	if part.Of == 1 {
		groups, fits, err := s.loadWhole(pool.Memory, vertexBytes)
		if err != nil {
			return err
		}
		if fits {
			bound := groups.Members.Bound()
			return groups.emitClique(ctx, pool, shard.Room(pool.Memory, float64(vertexBytes*bound)), bound, shard.Span{Hi: uint32(bound)}, emit)
		}
	}
	loads, counts, err := s.cliqueLoads(pool)
	if err != nil {
		return err
	}
	own := part.Span(loads)
	room, err := shard.PartRoom(pool, float64(vertexBytes*len(loads)), 2*float64(own.Load(loads)))
	if err != nil {
		return err
	}
	spans := own.Cut(func(v uint32) int64 { return loads[v] }, groupRoom(room))
	for i, span := range spans {
		touching := s.filter(min(int(span.Load(counts)), s.Len), func(members []uint32) bool {
			return len(members) > 1 && span.Touches(members[:len(members)-1])
		})
		if load := float64(span.Load(loads)); load > groupRoom(room) {
			err = touching.emitHub(shard.Passes(load, groupRoom(room)), len(loads), span.Lo, emit)
		} else {
			err = touching.emitSpan(ctx, pool.Quiet(), room, len(loads), span, emit)
		}
		if err != nil {
			return err
		}
		pool.Report(int64(i+1), int64(len(spans)))
	}
	return nil
}

// cliqueLoads returns, by vertex, the bytes and the number of the groups in which a later vertex follows it.
func (s Stream) cliqueLoads(pool parallel.Pool) (loads, counts []int64, err error) {
	largest := 0
	err = s.Each(func(batch Groups) error {
		more := max(batch.Members.Bound()-len(loads), 0)
		loads, counts = append(loads, make([]int64, more)...), append(counts, make([]int64, more)...)
		for i := range batch.Members.Len() {
			group := batch.Members.At(i)
			largest = max(largest, len(group))
			for _, v := range group[:max(len(group)-1, 0)] {
				loads[v] += s.bytes(1, len(group))
				counts[v]++
			}
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return loads, counts, checkLargest(pool, largest)
}

func (s Stream) emitSpan(ctx context.Context, pool parallel.Pool, room float64, bound int, span shard.Span, emit Emit) error {
	groups, err := s.load()
	if err != nil {
		return err
	}
	return groups.emitClique(ctx, pool, room, bound, span, emit)
}

// emitClique emits the edges from a span to later vertices, as many at a time as fit in half of the room.
func (g Groups) emitClique(ctx context.Context, pool parallel.Pool, room float64, bound int, span shard.Span, emit Emit) error {
	largest := g.Members.MaxSize()
	if err := checkLargest(pool, largest); err != nil {
		return err
	}
	builder, windows := newCliqueBuilder(pool, g.Members, g.Weights, bound, span), []shard.Span{span}
	if most := room / 2 / edgeBytes; float64(len(builder.tails.Vertices))*float64(largest-1) > most {
		later := laterMembers(g.Members, bound)
		windows = span.Cut(func(v uint32) int64 { return int64(later[v]) }, most)
	}
	for i, window := range windows {
		clique, err := builder.build(ctx, window, func(float64) error { return nil })
		if err != nil {
			return err
		}
		if i == len(windows)-1 {
			return emit.all(clique.Batches()) // so that the groups are freed meanwhile
		}
		if err := emit.all(clique.Batches()); err != nil {
			return err
		}
	}
	return nil
}

// laterMembers returns a bound on the edges from each vertex to later ones.
func laterMembers(groups sets.List, bound int) []uint32 {
	later := make([]uint32, bound)
	for g := range groups.Len() {
		group := groups.At(g)
		for i, v := range group {
			later[v] = uint32(min(int(later[v])+len(group)-1-i, bound-1-int(v)))
		}
	}
	return later
}

// emitHub emits the edges from a vertex that is in all the groups, which are too many to hold. They are summed
// as the groups stream past.
func (s Stream) emitHub(parts, bound int, hub uint32, emit Emit) error {
	t := newAccumulator(sets.List{}, nil, bound)
	err := s.eachCounted(parts, func(groups Groups) error {
		for g := range groups.Members.Len() {
			group := groups.Members.At(g)
			for i := len(group) - 1; group[i] > hub; i-- {
				t.weigh(group[i], groups.weight(uint32(g)))
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	t.finish(hub)
	part, err := t.take(hub)
	if err != nil {
		return err
	}
	return emit.all(CliqueGraph{parts: []cliquePart{part}}.Batches())
}
