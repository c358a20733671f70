package joist

import (
	"context"
	"errors"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// peelInPieces peels cells that do not fit in memory. It keeps only an upper bound on each cell's level,
// at first its support. A piece is peeled among its neighbours, which are fixed at their upper bounds;
// that gives smaller upper bounds which still hold. When no piece can lower any, every cell with upper
// bound h has h joists whose members all reach h, so the upper bounds are the levels. Most cells drop to
// their lower bounds in the first sweep, and take no further part.
func peelInPieces(ctx context.Context, pool parallel.Pool, stream Stream, emit func(Cells, []int64) error) error {
	if limit := cellLimit(pool.Memory); int64(stream.Len) > limit {
		return &TooLargeError{Size: stream.Size, Cells: float64(stream.Len), Limit: limit}
	}
	s := sweeper{stream: stream, pool: pool.Quiet(), report: pool.Report, upperBounds: make([]uint32, stream.Len)}
	// A third of the memory is left for the piece's faces, and for what the last piece has yet to free.
	s.capacity = Capacity(max(pool.Memory-4*int64(stream.Len), 0), stream.Size) * 2 / 3
	s.cells, s.pieceSize = Cells{Size: stream.Size}, max(s.capacity/4, 1)
	err := stream.each(ctx, func(batch Cells, first int) error {
		for i, support := range batch.Supports {
			s.upperBounds[first+i] = uint32(support)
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
		for _, upper := range s.upperBounds[first : first+batch.Len()] {
			levels = append(levels, int64(upper))
		}
		return emit(batch, levels)
	})
}

type sweeper struct {
	stream      Stream
	pool        parallel.Pool
	report      func(done, total int64)
	upperBounds []uint32
	vertexBound int
	capacity    int // cells of a piece and its neighbours
	pieceSize   int // cells of the next piece

	cells  Cells    // the piece, and then its neighbours
	places []uint32 // of the piece's cells in the stream
}

// sweep peels each cell whose upper bound is above its lower bound, and reports whether the upper bounds
// are final.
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
		if errors.Is(err, errNoRoom) {
			s.pieceSize = len(s.places) / 2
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
			if level := uint32(levels[i]); level < s.upperBounds[place] {
				s.upperBounds[place], lowered = level, true
			}
		}
		// Aim the next piece at three quarters of the room.
		s.pieceSize = max(min(3*s.capacity/4*len(s.places)/s.cells.Len(), 2*s.pieceSize), 1)
		from, pieces = to, pieces+1
		s.report(int64(to), int64(s.stream.Len))
	}
	// If there was only one piece, its neighbours had their true levels, so its own are true too.
	return !lowered || pieces == 1, nil
}

// loadPiece takes the next cells above their bounds, and returns the place after the last.
func (s *sweeper) loadPiece(ctx context.Context, from int) (to int, err error) {
	s.cells = s.cells.emptied()
	s.cells.Grow(min(s.capacity, s.stream.Len))
	s.places = s.places[:0]
	err = s.stream.each(ctx, func(batch Cells, first int) error {
		for i := max(from-first, 0); i < batch.Len(); i++ {
			if int64(s.upperBounds[first+i]) <= batch.Bounds[i] {
				continue
			}
			if len(s.places) == s.pieceSize {
				to = first + i
				return errNoRoom
			}
			s.cells.Append(batch.At(i), batch.Supports[i], batch.Bounds[i])
			s.places = append(s.places, uint32(first+i))
		}
		return nil
	})
	if errors.Is(err, errNoRoom) {
		return to, nil
	}
	return s.stream.Len, err
}

// loadNeighbours adds the cells that share a face with the piece. It returns errNoRoom if they do not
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
				return errNoRoom
			}
			upper := int64(s.upperBounds[first+i])
			s.cells.Append(batch.At(i), upper, upper)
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
