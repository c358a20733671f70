package census

import (
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// countDense finds the terms from diamondTip on. Each triangle and clique is met at its lowest vertex.
func (r *RoleCounter) countDense(ctx context.Context, pool parallel.Pool, filled *filledMatrices) error {
	r.dense = make([][denseTerms]atomic.Uint64, r.complex.Order())
	counters := make([]*cornerCounter, pool.Workers())
	return pool.Try(ctx, r.complex.Order(), 16, func(worker, lo, hi int) error {
		if counters[worker] == nil {
			counters[worker] = &cornerCounter{cliqueCounter: newCliqueCounter(r.complex, filled), onEdge: r.onEdge}
		}
		k := counters[worker]
		for v := lo; v < hi; v++ {
			higher := r.complex.Higher.At(v)
			if len(higher) < 2 {
				continue
			}
			if err := k.count(ctx, v); err != nil {
				return err
			}
			for i, u := range higher {
				k.corners[i].addTo(&r.dense[u])
			}
			k.corners[len(higher)].addTo(&r.dense[v])
		}
		return nil
	})
}

// corner holds one vertex's terms from diamondTip on.
type corner struct {
	tips       [2][2]uint64 // by whether its own triangle, and the other one, are filled
	cliques    [4][2]uint64 // by the triangles that are filled at it, and opposite it
	tetrahedra uint64
}

func (c *corner) addTo(terms *[denseTerms]atomic.Uint64) {
	add := func(term int, count uint64) {
		if count != 0 {
			terms[term-diamondTip].Add(count)
		}
	}
	for other := range 2 {
		for own := range c.tips {
			add(diamondTip+2*own+other, c.tips[own][other])
		}
		for own := range c.cliques {
			add(cliqueCorner+2*own+other, c.cliques[own][other])
		}
	}
	add(tetrahedronCorner, c.tetrahedra)
}

// addTips counts the diamonds that one triangle at this corner makes with the others on its far side.
func (c *corner) addTips(own uint64, far byFilling[uint32]) {
	c.tips[own&1][0] += uint64(far[0]) - (1 - own)
	c.tips[own&1][1] += uint64(far[1]) - own
}

// cornerCounter is a cliqueCounter that credits each corner. The two lowest vertices of a clique are v and
// a, and the others are b and x.
//
// A population count tells how many x there are for one b, but not which. So the rows here are symmetric:
// every clique is counted twice, once with each of its upper two corners as b, and only b is credited.
type cornerCounter struct {
	*cliqueCounter
	onEdge  []byFilling[uint32]
	corners []corner // by place at v, and then v's own
	// rows relates the higher neighbours of v that have been a so far, with width words for each.
	rows  []pairBits
	width int
	// The rest is for one a, by place at v.
	fourths []cliquesByFilling // cliques whose triangle abx is filled, but that are not faces
	faces   []uint64           // a row for each b: the x that form a face with v, a and b, and b itself
	members []uint64           // a row: the members of one facet
}

// pairBits says of 64 pairs whether they are edges, and whether they fill a triangle with v.
type pairBits struct{ adjacent, filled uint64 }

// cliquesByFilling counts the cliques on v, a and b, by whether vax and vbx are filled.
type cliquesByFilling [2][2]uint64

func zeroed[T any](reused []T, n int) []T { return append(reused[:0], make([]T, n)...) }

// count fills corners with the terms of the triangles and cliques in which v is the lowest vertex.
func (k *cornerCounter) count(ctx context.Context, v int) error {
	higher := k.Higher.At(v)
	n := len(higher)
	k.width = wordsFor(n)
	k.corners, k.fourths, k.members = zeroed(k.corners, n+1), zeroed(k.fourths, n), zeroed(k.members, k.width)
	k.rows, k.faces = zeroed(k.rows, n*k.width), zeroed(k.faces, n*k.width)
	k.adjacent.resize(n)
	for i, a := range higher {
		k.placeAtV[a] = uint32(i) + 1
	}
	for i, a := range higher {
		if i%64 == 63 && ctx.Err() != nil {
			return ctx.Err()
		}
		common := k.findCommon(i, int(a))
		k.addTriangles(v, i, common)
		if len(common) >= 2 {
			k.findFaces(int(k.Higher.Offsets[v])+i, a)
			k.addCliques(i, k.filled.of(int(a)), common)
		}
	}
	for _, a := range higher {
		k.placeAtV[a] = 0
	}
	return nil
}

// addTriangles credits the tips in each triangle on v and the neighbour at place i, and adds it to rows.
func (k *cornerCounter) addTriangles(v, i int, common []places) {
	edgesOfV, edgesOfA := k.onEdge[k.Higher.Offsets[v]:], k.onEdge[k.Higher.Offsets[k.Higher.At(v)[i]]:]
	filled := k.filled.of(v).row(i)
	for w, adjacent := range k.adjacent.row(i) {
		k.rows[i*k.width+w] = pairBits{adjacent, filled[w]}
	}
	atV, atA := &k.corners[len(k.corners)-1], &k.corners[i]
	for _, b := range common {
		vab := filled[b.atV/64] >> (b.atV % 64) & 1
		atV.addTips(vab, edgesOfA[b.atA])
		atA.addTips(vab, edgesOfV[b.atV])
		k.corners[b.atV].addTips(vab, edgesOfV[i])
		mirror := &k.rows[int(b.atV)*k.width+i/64]
		mirror.adjacent |= 1 << (i % 64)
		mirror.filled |= vab << (i % 64)
	}
}

// findFaces fills faces and the tetrahedral matrix from the facets around the edge from v to a.
func (k *cornerCounter) findFaces(edge int, a uint32) {
	for _, f := range k.EdgeFacets.At(edge) {
		facet := k.Facets.At(int(f))
		if facet[0] == a || facet[1] == a {
			continue
		}
		k.scratch = k.tetrahedral.join(facet, a, k.placeAtA, k.scratch)
		above := facet[:slices.Index(facet, a)]
		for _, b := range above {
			place := k.placeAtV[b] - 1
			k.members[place/64] |= 1 << (place % 64)
		}
		for _, b := range above {
			row := k.faces[int(k.placeAtV[b]-1)*k.width:]
			for w, members := range k.members {
				row[w] |= members
			}
		}
		clear(k.members)
	}
}

// addCliques credits the cliques on v and the neighbour at place i. It leaves fourths, faces and the
// tetrahedral matrix empty.
func (k *cornerCounter) addCliques(i int, atA bitMatrix, common []places) {
	rowA := k.rows[i*k.width:][:wordsFor(i)]
	var sums [2][2]cliquesByFilling // by whether vab and abx are filled
	var tetrahedra uint64
	// visitFourths adds to earlier places only, so going backwards finds those of b complete.
	for _, b := range slices.Backward(common) {
		rowB := k.rows[int(b.atV)*k.width:][:len(rowA)]
		var all, withA, withB, withBoth int
		for w, a := range rowA {
			all += bits.OnesCount64(a.adjacent & rowB[w].adjacent)
			withA += bits.OnesCount64(a.filled & rowB[w].adjacent)
			withB += bits.OnesCount64(a.adjacent & rowB[w].filled)
			withBoth += bits.OnesCount64(a.filled & rowB[w].filled)
		}
		if all == 0 {
			continue
		}
		vab := rowA[b.atV/64].filled >> (b.atV % 64) & 1
		k.visitFourths(b, vab, rowA, rowB, atA)
		faces := 0
		if vab == 1 && withBoth > 0 {
			faces = k.takeFaces(b.atV)
		}
		fourths, atB := &k.fourths[b.atV], &k.corners[b.atV]
		cliques := cliquesByFilling{
			{uint64(all - withA - withB + withBoth), uint64(withB - withBoth)},
			{uint64(withA - withBoth), uint64(withBoth - faces)},
		}
		for vax := range 2 {
			for vbx := range uint64(2) {
				closed := fourths[vax][vbx]
				open := cliques[vax][vbx] - closed
				atB.cliques[vab+vbx][vax] += open
				atB.cliques[vab+vbx+1][vax] += closed
				sums[vab][0][vax][vbx] += open
				sums[vab][1][vax][vbx] += closed
			}
		}
		*fourths = cliquesByFilling{}
		atB.tetrahedra += uint64(faces)
		tetrahedra += uint64(faces)
	}
	k.creditLowest(i, &sums, tetrahedra)
}

// visitFourths goes through the cliques with x above b whose triangle abx is filled, but that are not
// faces. Their bits are in the matrix of a, in another order than those of rows.
func (k *cornerCounter) visitFourths(b places, vab uint64, rowA, rowB []pairBits, atA bitMatrix) {
	tetrahedral, ofB := k.tetrahedral.row(int(b.atA)), &k.fourths[b.atV]
	for w, fourth := range atA.row(int(b.atA)) {
		for rest := fourth & k.shared[w] &^ tetrahedral[w]; rest != 0; rest &= rest - 1 {
			x := k.fromA[w*64+bits.TrailingZeros64(rest)]
			vax, vbx := rowA[x/64].filled>>(x%64)&1, rowB[x/64].filled>>(x%64)&1
			ofB[vax][vbx]++
			k.fourths[x][vab&1][vbx]++
		}
		tetrahedral[w] = 0
	}
}

// takeFaces counts the tetrahedra on v, a and the vertex at this place, and empties its row.
func (k *cornerCounter) takeFaces(place uint32) int {
	row, members := k.faces[int(place)*k.width:][:k.width], 0
	for w := range row {
		members += bits.OnesCount64(row[w])
		row[w] = 0
	}
	return max(members-1, 0)
}

// creditLowest credits v and the neighbour at place i with their cliques, which were each counted twice.
func (k *cornerCounter) creditLowest(i int, sums *[2][2]cliquesByFilling, tetrahedra uint64) {
	atV, atA := &k.corners[len(k.corners)-1], &k.corners[i]
	for abx := range 2 {
		for vbx := range 2 {
			// Exchanging b and x exchanges vab and vax, so only their sum belongs to the clique.
			twice := [3]uint64{sums[0][abx][0][vbx], sums[0][abx][1][vbx] + sums[1][abx][0][vbx], sums[1][abx][1][vbx]}
			for onEdge, count := range twice {
				atV.cliques[onEdge+vbx][abx] += count / 2
				atA.cliques[onEdge+abx][vbx] += count / 2
			}
		}
	}
	atV.tetrahedra += tetrahedra / 2
	atA.tetrahedra += tetrahedra / 2
}
