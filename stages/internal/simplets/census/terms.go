package census

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
)

// A term counts the copies of a shape, induced or not. A triangle of edges is filled if it is a
// face and hollow if not.
type term int

const (
	wedges       term = iota // two edges at a vertex
	hollowTriple             // hollow triangles, three times each
	filledTriple             // filled triangles, three times each
	starsTriple              // three edges at a vertex, three times each
	walks                    // an edge with another at each end; a triangle gives three
	cycles                   // of four edges
	hollowTailed             // a hollow triangle with an edge at a corner, twice each
	filledTailed             // likewise
	diamonds0                // two triangles on an edge, by how many are filled
	diamonds1
	diamonds2
	cliques0 // four-cliques that are not faces, by how many of their triangles are filled
	cliques1
	cliques2
	cliques3
	cliques4
	tetrahedra // four-cliques that are faces
	terms
)

// sumTerms adds up the terms of a range of vertices.
func (c *Counter) sumTerms(ctx context.Context, pool parallel.Pool, r Range) (Tally, error) {
	summers := make([]*termSummer, pool.Workers())
	err := pool.Try(ctx, r.Hi-r.Lo, 16, func(worker, lo, hi int) error {
		if summers[worker] == nil {
			summers[worker] = c.newTermSummer()
		}
		s := summers[worker]
		for v := r.Lo + lo; v < r.Lo+hi; v++ {
			if err := s.addEdges(ctx, uint32(v)); err != nil {
				return err
			}
			if s.cliques != nil {
				if err := s.cliques.add(ctx, v, &s.sums); err != nil {
					return err
				}
			}
		}
		return nil
	})
	var total Tally
	for _, s := range summers {
		if s != nil {
			total.Add(Tally{Terms: s.sums})
		}
	}
	return total, err
}

// termSummer is one worker's sums and scratch space.
type termSummer struct {
	*induced.Complex
	sums    [terms]Uint128
	marks   []uint32 // for each vertex: twice its wedges to the current one, plus 1 if they are adjacent
	seen    []uint32 // scratch for Filled
	cliques *cliqueCounter
}

func (c *Counter) newTermSummer() *termSummer {
	order := c.complex.Order()
	s := &termSummer{Complex: c.complex, marks: make([]uint32, order), seen: make([]uint32, order)}
	if c.filled != nil {
		s.cliques = newCliqueCounter(c.complex, c.filled)
	}
	return s
}

// addEdges adds the terms of v, of its edges to lower neighbours, and of the cycles in which it is the
// highest vertex. Degree ordering: only the lists of the lower neighbours are read, so an edge costs the
// smaller of its two degrees.
func (s *termSummer) addEdges(ctx context.Context, v uint32) error {
	neighbours := s.Neighbours.At(int(v))
	degree := uint64(len(neighbours))
	s.sums[wedges].addSmall(pairs(degree))
	s.sums[starsTriple].addProduct(pairs(degree), max(degree, 2)-2)

	marks := s.marks
	for _, u := range neighbours {
		marks[u] = 1
	}
	lower := neighbours[s.Higher.Size(int(v)):]
	read := 0
	for i, u := range lower {
		if i%256 == 255 && ctx.Err() != nil {
			return ctx.Err()
		}
		neighboursOfU := s.Neighbours.At(int(u))
		var triangles, closed uint64
		at := 0
		for ; neighboursOfU[at] != v; at++ {
			triangles += uint64(marks[neighboursOfU[at]] & 1)
		}
		for _, w := range neighboursOfU[at+1:] {
			// Each earlier wedge from v to w closes a cycle with this one.
			mark := marks[w]
			marks[w] = mark + 2
			triangles += uint64(mark & 1)
			closed += uint64(mark >> 1)
		}
		read += len(neighboursOfU) - at
		s.sums[cycles].addSmall(closed)
		var filled uint64
		if triangles > 0 {
			filled = uint64(s.Filled(int(s.Higher.Offsets[u])+at, s.seen))
		}
		s.addEdge(degree, uint64(len(neighboursOfU)), triangles-filled, filled)
	}

	for _, u := range neighbours {
		marks[u] = 0
	}
	// Clearing a contiguous range is many times faster per entry than going back over the wedges.
	if 16*read > len(marks)-int(v) {
		clear(marks[v:])
		return nil
	}
	for _, u := range lower {
		for _, w := range s.Neighbours.At(int(u)) {
			marks[w] = 0
		}
	}
	return nil
}

// addEdge adds the terms of an edge, given the degrees of its ends and the triangles on it.
func (s *termSummer) addEdge(first, second, hollow, filled uint64) {
	s.sums[walks].addProduct(first-1, second-1)
	if hollow+filled == 0 {
		return
	}
	s.sums[hollowTriple].addSmall(hollow)
	s.sums[filledTriple].addSmall(filled)
	s.sums[hollowTailed].addProduct(hollow, first+second-4)
	s.sums[filledTailed].addProduct(filled, first+second-4)
	s.sums[diamonds0].addSmall(pairs(hollow))
	s.sums[diamonds1].addProduct(hollow, filled)
	s.sums[diamonds2].addSmall(pairs(filled))
}

// pairs is n choose 2, for n below 2^32.
func pairs(n uint64) uint64 { return n * (n - 1) / 2 }

// FormulaSteps is about how many list entries and words a count of size 3 or 4 reads.
func FormulaSteps(c *induced.Complex, size int) float64 {
	steps := 0.0
	for v := range c.Order() {
		higher := float64(c.Higher.Size(v))
		steps += higher * float64(c.Neighbours.Size(v))
		if size == 4 {
			steps += higher * higher * higher / (6 * 64)
		}
	}
	return steps
}
