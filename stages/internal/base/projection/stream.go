package projection

import (
	"errors"
	"iter"
	"math"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// Stream is groups that need not fit in memory.
type Stream struct {
	Len      int
	Vertices int // at most
	// Each visits the groups in batches, in the same order at each call. A batch is valid until the visit returns.
	Each func(visit func(Groups) error) error
	// Distinct counts equal groups once, as Groups.Distinct does.
	Distinct bool
}

// Emit takes edges and their weights, which are valid until it returns.
type Emit func(edges sets.List, weights []float64) error

func (emit Emit) all(batches iter.Seq2[sets.List, []float64]) error {
	for edges, weights := range batches {
		if err := emit(edges, weights); err != nil {
			return err
		}
	}
	return nil
}

// bytes is about what it takes to hold some groups, and to work on them.
func (s Stream) bytes(groups, members int) int64 {
	if s.Distinct {
		return int64(64*groups + 12*members)
	}
	return int64(16*groups + 12*members)
}

// groupRoom is the part of a room that groups may take. Their offsets then stay well within 32 bits.
func groupRoom(room float64) float64 { return min(room/2, 12*math.MaxInt32) }

// loadWhole returns all the groups if they fit in a budget, of which each vertex takes so many bytes. If they
// do not, it reports false as soon as it knows.
func (s Stream) loadWhole(memory int64, vertexBytes int) (held Groups, fits bool, err error) {
	members, bound := 0, 0
	err = s.Each(func(batch Groups) error {
		members, bound = members+len(batch.Members.Vertices), max(bound, batch.Members.Bound())
		if float64(s.bytes(s.Len, max(members, 2*s.Len))) > groupRoom(shard.Room(memory, float64(vertexBytes*bound))) {
			return errNoRoom
		}
		held.add(batch, s.Len)
		return nil
	})
	if errors.Is(err, errNoRoom) {
		return Groups{}, false, nil
	}
	return s.counted(held), true, err
}

var errNoRoom = errors.New("the groups do not fit in memory")

// counted returns the groups that count.
func (s Stream) counted(groups Groups) Groups {
	if s.Distinct {
		return groups.Distinct()
	}
	return groups
}

// filter returns the groups that keep accepts, of which there are about so many.
func (s Stream) filter(groups int, keep func(members []uint32) bool) Stream {
	return Stream{Len: groups, Vertices: s.Vertices, Distinct: s.Distinct, Each: func(visit func(Groups) error) error {
		var kept Groups
		return s.Each(func(batch Groups) error {
			kept = batch.filter(kept, keep)
			return visit(kept)
		})
	}}
}

// load returns all the groups. Repeats that do not count are dropped whenever there are more groups than planned.
func (s Stream) load() (held Groups, err error) {
	most := s.Len * 9 / 8
	err = s.Each(func(batch Groups) error {
		held.add(batch, most)
		if s.Distinct && held.Members.Len() > most {
			held = held.Distinct()
			most = max(most, held.Members.Len()*3/2)
		}
		return nil
	})
	return s.counted(held), err
}

// eachCounted visits the groups that count, in a fixed order. To find the distinct ones it cuts the groups by
// their hashes, and holds one of so many parts at a time.
func (s Stream) eachCounted(parts int, visit func(Groups) error) error {
	if !s.Distinct {
		return s.Each(visit)
	}
	for _, part := range (shard.Part{Of: 1}).Split(parts) {
		groups, err := s.filter(s.Len/parts, func(members []uint32) bool { return part.Owns(sets.Hash(members)) }).load()
		if err != nil {
			return err
		}
		if err := visit(groups); err != nil {
			return err
		}
	}
	return nil
}
