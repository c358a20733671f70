package incremental

import (
	"math"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/simd"
)

// replayLimits says when a replay is used.
type replayLimits struct {
	rows      int   // the most that its matrix may have
	edgeSteps int64 // about what it costs for each edge
}

// usualReplayLimits keeps the matrix within 8 MB.
func usualReplayLimits() replayLimits { return replayLimits{rows: 1 << 13, edgeSteps: 16} }

// replay repairs the order of a graph's edges where a sweep would take longer. It peels every edge from some
// level on again, in an adjacency matrix of bits, where counting an edge's triangles is one pass over two rows
// and no triangle is listed.
//
// Old levels as bounds: a level that is not too high shows that the edge outlasts all lower ones. So a level
// counts only its own edges, and those that have risen into it.
//
// Old order as a guess: an edge that cannot be peeled at its place waits for another pass over those that wait.
// Most can, so most are counted once.
//
// Shrinking rows: the vertices stand by the falling level of their highest edges, so the rows get shorter as
// the level rises.
type replay struct {
	*trussLayer
	ends    []uint32         // of every cell
	columns byVertex[uint32] // until they are numbered, the level of a vertex's highest edge plus one
	rowsAt  []int            // by level: the vertices that have an edge there or above

	width  int // of a row, in words
	matrix []uint64
}

// replayEdge is a cell with the columns of its ends.
type replayEdge struct {
	cell uint32
	u, v uint16
}

func newReplay(layer *trussLayer) *replay {
	r := &replay{trussLayer: layer, ends: layer.rows.vertices()}
	for c, level := range r.levels {
		for _, v := range r.ends[2*c : 2*c+2] {
			highest := r.columns.at(v)
			*highest = max(*highest, uint32(level+1))
		}
	}
	for _, above := range r.columns.entries {
		if above > 0 {
			r.rowsAt = extend(r.rowsAt, int(above)+1)
			r.rowsAt[above-1]++
		}
	}
	for level := len(r.rowsAt) - 2; level >= 0; level-- {
		r.rowsAt[level] += r.rowsAt[level+1]
	}
	return r
}

// floor is the lowest level from which a matrix of so many rows holds the edges.
func (r *replay) floor(rows int) (level int16) {
	for r.rowsAt[level] > rows {
		level++
	}
	return level
}

// run gives every edge of a level or above its true level, and a place in a valid order.
func (r *replay) run(from int16, b *budget) {
	r.numberColumns(from)
	edges, starts := r.inOrder(from)
	r.fill(edges, r.rowsAt[from])
	var waiting []replayEdge
	rank := uint32(0)
	for level := from; (int(level)+1 < len(starts) || len(waiting) > 0) && b.err == nil; level++ {
		rows := r.rowsAt[min(int(level), len(r.rowsAt)-1)]
		for _, e := range waiting {
			r.touch(e.cell)
			r.levels[e.cell], rows = level, max(rows, int(e.u)+1, int(e.v)+1)
		}
		if int(level)+1 < len(starts) {
			waiting = append(waiting, edges[starts[level]:starts[level+1]]...)
		}
		waiting, rank = r.peelLevel(waiting, int(level), (rows+63)/64, rank, b)
	}
	r.back = max(r.back, int64(rank+1)*spacing)
	r.dropUnusedStates()
}

// numberColumns gives one to each vertex that has an edge of a level or above.
func (r *replay) numberColumns(from int16) {
	next := slices.Clone(r.rowsAt)
	for i, above := range r.columns.entries {
		if above > uint32(from) {
			r.columns.entries[i] = uint32(next[above])
			next[above]++
		}
	}
}

// inOrder returns the edges of a level or above, by level and roughly by position, and where each level starts.
// It is a counting sort, in which each level has a bucket for every few of its edges.
func (r *replay) inOrder(from int16) (edges []replayEdge, starts []uint32) {
	scales, buckets := r.scales()
	bucketOf := func(c uint32) uint32 {
		s := &scales[r.levels[c]]
		return s.firstBucket + uint32(min(max(r.position(c)/spacing-int64(s.least), 0), int64(s.most-s.least)))>>s.shift
	}
	next := make([]uint32, buckets+1)
	for c, level := range r.levels {
		if level >= from {
			next[bucketOf(uint32(c))+1]++
		}
	}
	for i := range buckets {
		next[i+1] += next[i]
	}
	for _, s := range scales {
		starts = append(starts, next[s.firstBucket])
	}
	edges = make([]replayEdge, next[buckets])
	for c, level := range r.levels {
		if level >= from {
			at := &next[bucketOf(uint32(c))]
			edges[*at] = replayEdge{uint32(c), uint16(r.columns.peek(r.ends[2*c])), uint16(r.columns.peek(r.ends[2*c+1]))}
			*at++
		}
	}
	return edges, starts
}

// levelScale spreads the positions of one level over its buckets. It spans the plain positions only, as a few
// cells that have moved to an end would stretch it.
type levelScale struct {
	edges, least, most uint32
	firstBucket, shift uint32
}

// scales has one for each level, and one that is empty above the highest.
func (r *replay) scales() (scales []levelScale, buckets uint32) {
	const bucketEdges = 8
	scales = slices.Repeat([]levelScale{{least: math.MaxUint32}}, len(r.rowsAt))
	for c, level := range r.levels {
		if level == absent {
			continue
		}
		s := &scales[level]
		s.edges++
		if word := r.words[c]; word < isWide {
			s.least, s.most = min(s.least, word), max(s.most, word)
		}
	}
	for level := range scales {
		s := &scales[level]
		s.least = min(s.least, s.most)
		s.firstBucket, s.shift = buckets, uint32(bits.Len32((s.most-s.least)/(s.edges/bucketEdges+1)))
		buckets += (s.most-s.least)>>s.shift + 1
	}
	return scales, buckets
}

func (r *replay) fill(edges []replayEdge, rows int) {
	r.width = (rows + 63) / 64
	r.matrix = make([]uint64, rows*r.width)
	for _, e := range edges {
		r.flip(e)
	}
}

func (r *replay) flip(e replayEdge) {
	r.matrix[int(e.u)*r.width+int(e.v/64)] ^= 1 << (e.v % 64)
	r.matrix[int(e.v)*r.width+int(e.u/64)] ^= 1 << (e.u % 64)
}

// peelLevel peels edges until all that wait have more triangles than the level, and returns those. Each peeled
// edge takes the next rank as its position.
func (r *replay) peelLevel(waiting []replayEdge, level, words int, rank uint32, b *budget) ([]replayEdge, uint32) {
	for peeled := true; peeled && b.err == nil; {
		kept := waiting[:0]
		for _, e := range waiting {
			if simd.CountBoth(r.matrix[int(e.u)*r.width:][:words], r.matrix[int(e.v)*r.width:]) > level {
				kept = append(kept, e)
				continue
			}
			r.flip(e)
			rank++
			r.words[e.cell] = rank
		}
		b.spend(len(waiting) * (4 + words/8))
		waiting, peeled = kept, len(kept) < len(waiting)
	}
	return waiting, rank
}
