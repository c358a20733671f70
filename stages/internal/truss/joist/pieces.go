package joist

import (
	"context"
	"errors"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// peelInPieces keeps only a ceiling on each cell's level in memory, at first its support. A piece is
// peeled among its neighbours, which are held settled at their ceilings; that gives lower ceilings
// which are still true. When no piece can lower any, every cell has as many joists at its ceiling as
// the ceiling says, so the ceilings are the levels. Most cells drop to their bounds in the first
// sweep, and take no further part.
func peelInPieces(ctx context.Context, pool parallel.Pool, stream Stream, emit func(Cells, []int64) error) error {
	if limit := cellLimit(pool.Memory); int64(stream.Len) > limit {
		return &TooLargeError{Size: stream.Size, Cells: float64(stream.Len), Limit: limit}
	}
	s := sweeper{stream: stream, pool: pool.Quiet(), report: pool.Report, ceilings: make([]uint32, stream.Len)}
	// A third of the room is left for the piece's faces, and for what the last piece has yet to give back.
	s.capacity = Capacity(max(pool.Memory-4*int64(stream.Len), 0), stream.Size) * 2 / 3
	s.cells, s.quota = Cells{Size: stream.Size}, max(s.capacity/4, 1)
	err := stream.each(ctx, func(batch Cells, first int) error {
		for i, support := range batch.Supports {
			s.ceilings[first+i] = uint32(support)
			s.vertexBound = max(s.vertexBound, int(batch.At(i)[stream.Size-1])+1)
		}
		return nil
	})
	for done := false; err == nil && !done; {
		done, err = s.sweep(ctx)
	}
	if err != nil {
		return err
	}
	var levels []int64
	return stream.each(ctx, func(batch Cells, first int) error {
		levels = levels[:0]
		for _, ceiling := range s.ceilings[first : first+batch.Len()] {
			levels = append(levels, int64(ceiling))
		}
		return emit(batch, levels)
	})
}

type sweeper struct {
	stream      Stream
	pool        parallel.Pool
	report      func(done, total int64)
	ceilings    []uint32
	vertexBound int
	capacity    int // cells of a piece and its neighbours
	quota       int // cells of the next piece

	cells  Cells    // the piece, and then its neighbours
	places []uint32 // of the piece's cells in the stream
}

// sweep peels each cell that is still above its bound, and reports whether the ceilings are final.
func (s *sweeper) sweep(ctx context.Context) (done bool, err error) {
	lowered, pieces := false, 0
	for from := 0; from < s.stream.Len; {
		to, err := s.loadPiece(ctx, from)
		if err != nil {
			return false, err
		}
		if len(s.places) == 0 {
			break
		}
		err = s.loadNeighbours(ctx)
		if errors.Is(err, errFull) {
			s.quota = len(s.places) / 2
			continue
		}
		if err != nil {
			return false, err
		}
		levels, err := Peel(ctx, s.pool, s.cells)
		if err != nil {
			return false, err
		}
		for i, place := range s.places {
			if level := uint32(levels[i]); level < s.ceilings[place] {
				s.ceilings[place], lowered = level, true
			}
		}
		// Aim the next piece at three quarters of the room.
		s.quota = max(min(3*s.capacity/4*len(s.places)/s.cells.Len(), 2*s.quota), 1)
		from, pieces = to, pieces+1
		s.report(int64(to), int64(s.stream.Len))
	}
	// A lone piece was peeled among true levels.
	return !lowered || pieces == 1, nil
}

// loadPiece takes the next cells above their bounds, and returns the place after the last.
func (s *sweeper) loadPiece(ctx context.Context, from int) (to int, err error) {
	s.cells = s.cells.emptied()
	s.cells.Grow(min(s.capacity, s.stream.Len))
	s.places = s.places[:0]
	err = s.stream.each(ctx, func(batch Cells, first int) error {
		for i := max(from-first, 0); i < batch.Len(); i++ {
			if int64(s.ceilings[first+i]) <= batch.Bounds[i] {
				continue
			}
			if len(s.places) == s.quota {
				to = first + i
				return errFull
			}
			s.cells.Append(batch.At(i), batch.Supports[i], batch.Bounds[i])
			s.places = append(s.places, uint32(first+i))
		}
		return nil
	})
	if errors.Is(err, errFull) {
		return to, nil
	}
	return s.stream.Len, err
}

// loadNeighbours adds the cells that share a face with the piece. It returns errFull if they do not
// fit, unless the piece is one cell.
func (s *sweeper) loadNeighbours(ctx context.Context) error {
	wanted := newFaceSet(s.cells, s.vertexBound)
	own := s.places
	return s.stream.each(ctx, func(batch Cells, first int) error {
		for i := range batch.Len() {
			if len(own) > 0 && int(own[0]) == first+i {
				own = own[1:]
				continue
			}
			if !wanted.touches(batch.At(i)) {
				continue
			}
			if s.cells.Len() >= s.capacity && len(s.places) > 1 {
				return errFull
			}
			ceiling := int64(s.ceilings[first+i])
			s.cells.Append(batch.At(i), ceiling, ceiling)
		}
		return nil
	})
}

// faceSet is the faces of some cells.
type faceSet struct {
	faces   sets.Dictionary
	used    []bool // by vertex
	scratch []uint32
}

func newFaceSet(cells Cells, vertexBound int) *faceSet {
	f := &faceSet{used: make([]bool, vertexBound), scratch: make([]uint32, 0, cells.Size)}
	for cell := range cells.Len() {
		for i, v := range cells.At(cell) {
			f.used[v] = true
			f.faces.Add(sets.Without(f.scratch, cells.At(cell), i))
		}
	}
	return f
}

// touches reports whether the set holds one of the cell's faces.
func (f *faceSet) touches(cell []uint32) bool {
	// A vertex that no face uses must be the one left out.
	lo, hi := 0, len(cell)
	for i, v := range cell {
		if !f.used[v] {
			if hi-lo == 1 {
				return false
			}
			lo, hi = i, i+1
		}
	}
	for i := lo; i < hi; i++ {
		if _, found := f.faces.Find(sets.Without(f.scratch, cell, i)); found {
			return true
		}
	}
	return false
}
