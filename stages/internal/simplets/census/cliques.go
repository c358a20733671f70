package census

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
)

// A bitMatrix relates the higher neighbours of one vertex to each other, by their places in its list of
// those. Row i holds only places below i.
type bitMatrix struct {
	bits  []uint64
	width int // words in a row
}

func wordsFor(places int) int { return (places + 63) / 64 }

// row returns the words of row i that can hold a bit.
func (m bitMatrix) row(i int) []uint64 { return m.bits[i*m.width:][:wordsFor(i)] }

// resize makes m an empty matrix over that many places.
func (m *bitMatrix) resize(places int) {
	m.width = wordsFor(places)
	m.bits = append(m.bits[:0], make([]uint64, places*m.width)...)
}

// filledMatrices holds, for each vertex, the pairs of higher neighbours that fill a triangle with it.
type filledMatrices struct {
	complex *induced.Complex
	starts  []int
	bits    []uint64
}

func (f *filledMatrices) of(v int) bitMatrix {
	return bitMatrix{f.bits[f.starts[v]:f.starts[v+1]], wordsFor(f.complex.Higher.Size(v))}
}

// newFilledMatrices advises the remedy if the matrices do not fit in memory.
func newFilledMatrices(ctx context.Context, pool parallel.Pool, c *induced.Complex, remedy string) (*filledMatrices, error) {
	order := c.Order()
	f := &filledMatrices{complex: c, starts: make([]int, order+1)}
	for v := range order {
		f.starts[v+1] = f.starts[v] + c.Higher.Size(v)*wordsFor(c.Higher.Size(v))
	}
	if err := pool.Require(8 * float64(f.starts[order])); err != nil {
		return nil, fmt.Errorf("the triangles of this complex are %w, or %s", err, remedy)
	}
	f.bits = make([]uint64, f.starts[order])
	places := make([][]uint32, pool.Workers())
	err := pool.For(ctx, order, 16, func(worker, lo, hi int) {
		if places[worker] == nil {
			places[worker] = make([]uint32, order)
		}
		place := places[worker]
		var earlier []uint64
		for v := lo; v < hi; v++ {
			for i, u := range c.Higher.At(v) {
				place[u] = uint32(i)
			}
			rows := f.of(v)
			for _, facet := range c.IncidentFacets.At(v) {
				earlier = rows.join(c.Facets.At(int(facet)), uint32(v), place, earlier)
			}
		}
	})
	return f, err
}

// join relates all members of a facet that come before the member last. It returns its scratch row.
func (m bitMatrix) join(members []uint32, last uint32, place []uint32, earlier []uint64) []uint64 {
	if members[0] == last || members[1] == last {
		return earlier
	}
	earlier = append(earlier[:0], make([]uint64, m.width)...)
	for _, u := range members {
		if u == last {
			break
		}
		i := int(place[u])
		row := m.row(i)
		for w := range row {
			row[w] |= earlier[w]
		}
		earlier[i/64] |= 1 << (i % 64)
	}
	return earlier
}

// cliqueCounter classifies the four-cliques by their filled triangles. From the lowest vertex to the
// highest, a clique is v, a, b, x.
//
// Word parallelism: three of the four triangles hold v, so bit rows over the higher neighbours of v
// classify 64 cliques at a time. The fourth, abx, is a bit in the matrix of a. Only the cliques in which
// it is filled, and that are not faces, are visited one by one.
type cliqueCounter struct {
	*induced.Complex
	filled      *filledMatrices
	placeAtV    []uint32  // for each higher neighbour of v its place plus one, and zero for other vertices
	placeAtA    []uint32  // for each higher neighbour of both v and a, its place at a
	adjacent    bitMatrix // at v
	tetrahedral bitMatrix // at a: pairs that form a face with v and a
	shared      []uint64  // at a: the higher neighbours of both
	common      []places  // the same as a list
	fromA       []uint32  // place at v by place at a
	scratch     []uint64
}

type places struct{ atV, atA uint32 }

func newCliqueCounter(c *induced.Complex, filled *filledMatrices) *cliqueCounter {
	most := c.Higher.MaxSize()
	k := &cliqueCounter{
		Complex: c, filled: filled,
		placeAtV: make([]uint32, c.Order()), placeAtA: make([]uint32, c.Order()),
		shared: make([]uint64, wordsFor(most)), common: make([]places, most+1), fromA: make([]uint32, most),
	}
	k.tetrahedral.resize(most)
	return k
}

// add adds the cliques in which v is the lowest vertex.
func (k *cliqueCounter) add(ctx context.Context, v int, sums *[terms]Uint128) error {
	higher := k.Higher.At(v)
	if len(higher) < 3 {
		return nil
	}
	for i, a := range higher {
		k.placeAtV[a] = uint32(i) + 1
	}
	k.adjacent.resize(len(higher))
	var counts [terms]uint64
	for i, a := range higher {
		if i%64 == 63 && ctx.Err() != nil {
			return ctx.Err()
		}
		if common := k.findCommon(i, int(a)); len(common) >= 2 {
			for _, f := range k.EdgeFacets.At(int(k.Higher.Offsets[v]) + i) {
				k.scratch = k.tetrahedral.join(k.Facets.At(int(f)), a, k.placeAtA, k.scratch)
			}
			k.addEdge(k.filled.of(v), k.filled.of(int(a)), i, common[1:], &counts)
		}
	}
	for _, a := range higher {
		k.placeAtV[a] = 0
	}
	for t := cliques0; t <= tetrahedra; t++ {
		sums[t].addSmall(counts[t])
	}
	return nil
}

// findCommon finds the higher neighbours that a, which has place i at v, shares with v.
func (k *cliqueCounter) findCommon(i, a int) []places {
	higher := k.Higher.At(a)
	n := 0
	for j, b := range higher {
		place := k.placeAtV[b]
		k.common[n] = places{place - 1, uint32(j)}
		n += int(min(place, 1))
	}
	clear(k.shared[:wordsFor(len(higher))])
	row := k.adjacent.row(i)
	for _, b := range k.common[:n] {
		row[b.atV/64] |= 1 << (b.atV % 64)
		k.shared[b.atA/64] |= 1 << (b.atA % 64)
		k.fromA[b.atA] = b.atV
		k.placeAtA[higher[b.atA]] = b.atA
	}
	return k.common[:n]
}

// addEdge counts the cliques on v and a, and leaves the tetrahedral matrix empty.
func (k *cliqueCounter) addEdge(atV, atA bitMatrix, a int, common []places, counts *[terms]uint64) {
	adjacentA, filledA := k.adjacent.row(a), atV.row(a)
	for _, b := range common {
		adjacentB, filledB := k.adjacent.row(int(b.atV)), atV.row(int(b.atV))
		var all, one, both int
		for w, adjacent := range adjacentB {
			clique := adjacent & adjacentA[w]
			all += bits.OnesCount64(clique)
			one += bits.OnesCount64(clique & (filledA[w] ^ filledB[w]))
			both += bits.OnesCount64(filledA[w] & filledB[w])
		}
		if all == 0 {
			continue
		}

		// The same three counts among the cliques whose fourth triangle is filled.
		var withFourth, withFourthOne, withFourthBoth uint64
		faces := 0
		tetrahedral := k.tetrahedral.row(int(b.atA))
		for w, fourth := range atA.row(int(b.atA)) {
			faces += bits.OnesCount64(tetrahedral[w])
			for rest := fourth & k.shared[w] &^ tetrahedral[w]; rest != 0; rest &= rest - 1 {
				x := k.fromA[w*64+bits.TrailingZeros64(rest)]
				withA, withB := filledA[x/64]>>(x%64)&1, filledB[x/64]>>(x%64)&1
				withFourth++
				withFourthOne += withA ^ withB
				withFourthBoth += withA & withB
			}
			tetrahedral[w] = 0
		}
		withFourthNone := withFourth - withFourthOne - withFourthBoth

		byFilled := counts[cliques0+term(filledA[b.atV/64]>>(b.atV%64)&1):][:4]
		byFilled[0] += uint64(all-one-both) - withFourthNone
		byFilled[1] += uint64(one) - withFourthOne + withFourthNone
		byFilled[2] += uint64(both-faces) - withFourthBoth + withFourthOne
		byFilled[3] += withFourthBoth
		counts[tetrahedra] += uint64(faces)
	}
}
