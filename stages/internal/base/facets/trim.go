package facets

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Trim returns a complex that has every simplex of the size whose edges are all shared. An edge is shared
// if two facets of that size or more contain it. Each facet is cut down to its vertices that have size-1
// shared edges in it; a Run of the result says what was cut.
func (c *Complex) Trim(ctx context.Context, pool parallel.Pool, size int) (*Complex, error) {
	inner := make([]bool, len(c.Facets.Vertices))
	trimmers := make([]*trimmer, pool.Workers())
	err := pool.For(ctx, c.Bound(), 64, func(worker, lo, hi int) {
		if trimmers[worker] == nil {
			trimmers[worker] = &trimmer{Complex: c, size: size, inner: inner, seen: make([]uint8, c.Bound())}
		}
		for v := lo; v < hi && ctx.Err() == nil; v++ {
			trimmers[worker].markInner(uint32(v))
		}
	})
	if err != nil {
		return nil, err
	}
	var kept sets.List
	var facet, cuts []uint32
	for i := range int(c.Larger(size - 1)) {
		facet = facet[:0]
		for at := c.Facets.Offsets[i]; at < c.Facets.Offsets[i+1]; at++ {
			if inner[at] {
				facet = append(facet, c.Facets.Vertices[at])
			}
		}
		if len(facet) >= size {
			kept.Append(facet)
			cuts = append(cuts, uint32(c.Facets.Size(i)-len(facet)))
		}
	}
	order, _ := largestFirst(kept)
	trimmed := New(kept)
	trimmed.cuts = make([]uint32, len(cuts))
	for i, from := range order {
		trimmed.cuts[i] = cuts[from]
	}
	return trimmed, ctx.Err()
}

// trimmer finds the vertices that Trim keeps, for one worker.
type trimmer struct {
	*Complex
	size       int
	inner      []bool   // beside Facets.Vertices
	seen       []uint8  // by vertex: in how many of the current vertex's facets, up to 2; zero between uses
	neighbours []uint32 // the vertices of those facets
	starts     []uint32
}

func (t *trimmer) markInner(v uint32) {
	incident := t.IncidentFacets(v)
	incident = incident[:sets.Seek(incident, 0, t.Larger(t.size-1))]
	if len(incident) < 2 {
		return
	}
	offsets, vertices, seen := t.Facets.Offsets, t.Facets.Vertices, t.seen
	starts, neighbours := t.starts[:0], t.neighbours[:0]
	for some := range slices.Chunk(incident, simd.PrefetchBatch) {
		for _, id := range some {
			starts = append(starts, offsets[id])
		}
		simd.Prefetch(vertices, starts[len(starts)-len(some):])
		for _, id := range some {
			neighbours = append(neighbours, t.Facets.At(int(id))...)
		}
	}
	shared := 0
	for _, w := range neighbours {
		shared += int(seen[w] & 1)
		seen[w] = min(seen[w]+1, 2)
	}
	// The vertex itself counts as shared.
	for i, rest := 0, neighbours; i < len(incident) && shared >= t.size; i++ {
		facet, own := rest[:t.Facets.Size(int(incident[i]))], 0
		for _, w := range facet {
			own += int(seen[w] >> 1)
		}
		if own >= t.size {
			t.inner[int(starts[i])+slices.Index(facet, v)] = true
		}
		rest = rest[len(facet):]
	}
	for _, w := range neighbours {
		seen[w] = 0
	}
	t.starts, t.neighbours = starts, neighbours
}

// WorthTrimming reports whether Trim is likely to remove much. It tests triangles that are spread evenly
// over the facets' subsets of the size.
func (c *Complex) WorthTrimming(size int) bool {
	const samples = 64
	step, shared := c.Subsets(size)/samples, 0
	n, reached := size-1, 0.0
	for i := range samples {
		for reached <= step*float64(i) && n < c.MaxSize() {
			n++
			reached += c.subsetsIn(n, size)
		}
		first := int(c.Larger(n))
		facet := c.Facets.At(first + (int(c.Larger(n-1))-first)*(i*37%samples)/samples)
		a, b, d := facet[i%n], facet[(i+n/3)%n], facet[(i+2*n/3)%n]
		if c.isShared(a, b) && c.isShared(a, d) && c.isShared(b, d) {
			shared++
		}
	}
	return 3*shared < 2*samples
}

func (c *Complex) isShared(u, v uint32) bool {
	a, b := c.IncidentFacets(u), c.IncidentFacets(v)
	i, j := sets.NextCommon(a, b, 0, 0)
	i, _ = sets.NextCommon(a, b, i+1, j+1)
	return i < len(a)
}
