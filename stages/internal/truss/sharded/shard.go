package sharded

import (
	"cmp"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// cellRange is a shard's cells: those whose pivots lie in a range of ranks, in lexicographic order.
// A cell's number is its place.
type cellRange struct {
	lo, hi           uint32
	columns          [][]uint32 // by place in a cell: the rank there
	supports, bounds []uint32
	starts           []uint32 // by pivot less lo, and one more: its first cell
}

func (s *cellRange) fixed(cell uint32) bool { return s.supports[cell] <= s.bounds[cell] }

func (l Layout) cellRange(index int, words []uint32) cellRange {
	s, cells := cellRange{lo: l.Starts[index], hi: l.Starts[index+1]}, len(words)/(l.Size+2)
	for place := range l.Size {
		s.columns = append(s.columns, words[place*cells:][:cells])
	}
	s.supports, s.bounds = words[l.Size*cells:][:cells], words[(l.Size+1)*cells:]
	return s
}

// pivotStarts counts the pivots, which are every stride words, and returns where the cells of each start.
func pivotStarts(memory *arena, lo, hi uint32, pivots []uint32, stride int) []uint32 {
	starts := memory.zeros(int(hi-lo) + 1)
	for at := 0; at < len(pivots); at += stride {
		starts[pivots[at]-lo+1]++
	}
	for i := range starts[1:] {
		starts[i+1] += starts[i]
	}
	return starts
}

// sort stores a shard's cells in their order, each once.
func (w *work) sort() error {
	records, err := w.read(own(unsortedKind, w.index))
	if err != nil {
		return err
	}
	memory, size := w.memory, w.Size
	width, lo, hi := size+2, w.Starts[w.index], w.Starts[w.index+1]
	ends, order := pivotStarts(memory, lo, hi, records, width), memory.take(len(records)/width)
	for at := 0; at < len(records); at += width {
		order[ends[records[at]-lo]] = uint32(at)
		ends[records[at]-lo]++
	}
	start := uint32(0)
	for _, end := range ends {
		slices.SortFunc(order[start:end], func(a, b uint32) int {
			if records[a+1] != records[b+1] {
				return cmp.Compare(records[a+1], records[b+1])
			}
			return slices.Compare(records[a:][2:size], records[b:][2:size])
		})
		start = end
	}
	distinct := order[:0]
	for _, at := range order {
		if last := len(distinct) - 1; last >= 0 && slices.Equal(records[distinct[last]:][:size], records[at:][:size]) {
			bound := &records[int(distinct[last])+size+1]
			*bound = max(*bound, records[int(at)+size+1])
		} else {
			distinct = append(distinct, at)
		}
	}
	words := memory.take(len(distinct) * width)
	for cell, at := range distinct {
		for place, word := range records[at:][:width] {
			words[place*len(distinct)+cell] = word
		}
	}
	return w.append(own(cellsKind, w.index), words)
}

func (w *work) load(index int) (cellRange, error) {
	words, err := w.read(own(cellsKind, index))
	if err != nil {
		return cellRange{}, err
	}
	s := w.cellRange(index, words)
	s.starts = pivotStarts(w.memory, s.lo, s.hi, s.columns[0], 1)
	return s, nil
}

// run is a range of cells that differ only in their last vertex.
type run struct{ at, end int }

// find returns the run whose other vertices are those of a cell of another shard, or of this one, less the one at a place.
func (s *cellRange) find(columns [][]uint32, cell, lacks int) run {
	var r run
	depth := 0
	for place, column := range columns {
		if place == lacks {
			continue
		}
		if v := column[cell]; depth == 0 {
			r = run{int(s.starts[v-s.lo]), int(s.starts[v-s.lo+1])}
		} else {
			own := s.columns[depth][:r.end]
			r.at = sets.Seek(own, r.at, v)
			r.end = sets.Seek(own, r.at, v+1)
		}
		depth++
	}
	return r
}

// joists visits the joists whose first members are cells lo to hi of this shard, and whose opposite cells lie in
// the other, which may be the same. A joist is the numbers of its members, with the opposite cell last.
//
// A joist's first member lacks its highest vertex. Each other member is a face of the first plus that vertex,
// so the joists of a first member are what the runs of its faces have in common.
func (s *cellRange) joists(other *cellRange, lo, hi int, visit func(joist []uint32)) {
	size := len(s.columns)
	lasts, otherLasts := s.columns[size-1], other.columns[size-1]
	joist, runs := make([]uint32, size+1), make([]run, size-1)
	for cell := lo; cell < hi; cell++ {
		if second := s.columns[1][cell]; second < other.lo || second >= other.hi {
			continue
		}
		own := lasts[cell+1 : s.find(s.columns, cell, size-1).end]
		if len(own) == 0 {
			continue
		}
		opposite := other.find(s.columns, cell, 0)
		if opposite.at == opposite.end {
			continue
		}
		for lacks := 1; lacks < size-1; lacks++ {
			runs[lacks] = s.find(s.columns, cell, lacks)
		}
		theirs := otherLasts[opposite.at:opposite.end]
		for i, j := sets.NextCommon(own, theirs, 0, 0); i < len(own); i, j = sets.NextCommon(own, theirs, i+1, j+1) {
			everywhere := true
			for lacks := 1; lacks < size-1 && everywhere; lacks++ {
				r := &runs[lacks]
				r.at = sets.Seek(lasts[:r.end], r.at, own[i])
				joist[lacks], everywhere = uint32(r.at), r.at < r.end && lasts[r.at] == own[i]
			}
			if everywhere {
				joist[0], joist[size-1], joist[size] = uint32(cell), uint32(cell+1+i), uint32(opposite.at+j)
				visit(joist)
			}
		}
	}
}
