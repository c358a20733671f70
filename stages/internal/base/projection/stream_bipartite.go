package projection

import (
	"fmt"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

const (
	// labelBytes covers the label of a group's vertex, while it is made and then in the pipeline's dictionary. A
	// name takes nameCopies times its length besides.
	labelBytes = 112
	nameCopies = 3
	// hasherBytes is what a labelHasher takes for a vertex.
	hasherBytes = 12
)

// Bipartite hands declare the label of each group's vertex, which numbers them in order from the one that it
// returns, and then hands emit the edges. It reads the groups twice, and must hold the labels in memory.
func (s Stream) Bipartite(pool parallel.Pool, declare func(labels []string) (first uint32, err error), emit Emit) error {
	each, groups, held, err := s.planBipartite(pool)
	if err != nil {
		return err
	}
	var n namer
	nameBytes := 0
	err = each(func(batch Groups) error {
		for _, name := range batch.Names {
			nameBytes += len(name)
		}
		groups = max(groups, len(n.fingerprints)+batch.Members.Len())
		if err := pool.Require(held + float64(labelBytes*groups+nameCopies*nameBytes+hasherBytes*len(n.hasher.hashes))); err != nil {
			return fmt.Errorf("the bipartite graph has a label for each of at least %d groups, %w, or use the clique graph", groups, err)
		}
		n.add(batch, groups)
		return nil
	})
	if err != nil {
		return err
	}
	next, err := declare(n.labels())
	if err != nil {
		return err
	}
	return each(func(batch Groups) error {
		first := next
		next += uint32(batch.Members.Len())
		return emit.all(batch.bipartiteBatches(first))
	})
}

// planBipartite returns a way to visit the groups that count, their number if it is known, and the bytes that
// a visit holds.
func (s Stream) planBipartite(pool parallel.Pool) (each func(func(Groups) error) error, groups int, held float64, err error) {
	if !s.Distinct {
		return s.Each, s.Len, 0, nil
	}
	whole, fits, err := s.loadWhole(pool.Memory, hasherBytes)
	if err != nil || fits {
		groups = whole.Members.Len()
		held = float64(28*groups + 4*len(whole.Members.Vertices))
		return func(visit func(Groups) error) error { return visit(whole) }, groups, held, err
	}
	members, bound := 0, 0
	err = s.Each(func(batch Groups) error {
		members, bound = members+len(batch.Members.Vertices), max(bound, batch.Members.Bound())
		return nil
	})
	if err != nil {
		return nil, 0, 0, err
	}
	// A part takes a quarter of the memory.
	bytes, fixed := float64(s.bytes(s.Len, members)), float64(hasherBytes*bound)
	room, err := shard.PartRoom(pool, fixed, 4*bytes)
	if err != nil {
		return nil, 0, 0, err
	}
	parts := shard.Passes(bytes, groupRoom(room/2))
	return func(visit func(Groups) error) error { return s.eachCounted(parts, visit) }, 0, fixed + bytes/float64(parts), nil
}
