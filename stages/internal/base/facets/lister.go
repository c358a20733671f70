package facets

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Run is the simplices that differ only in their last vertex: Prefix followed by each of Lasts.
// Its slices are valid until the visit returns.
type Run struct {
	Prefix []uint32
	Lasts  []uint32
	// Largest gives, beside Lasts, the size of the largest facet that contains the simplex, before any Trim.
	Largest []uint32
	// Cut is the number of vertices that Trim took from all facets that contain it, or nil without a Trim.
	Cut []uint32

	subsets int64
}

// Lister lists the simplices of one size, each once and in lexicographic order. It descends by
// prefix and carries along the facets that hold it, so it needs no table of what it has seen.
// It serves one goroutine.
type Lister struct {
	complex             *Complex
	size                int
	prefix              []uint32
	depths              []depth
	tally               []uint32 // by vertex; all zero between uses
	largest, cut, spare []uint32
}

// tail is what a facet holds after the prefix, as a range of Facets.Vertices.
type tail struct{ at, end, facet, size uint32 }

// depth is the scratch of one prefix length.
type depth struct {
	tails []tail
	next  []uint32 // the vertices that extend the prefix
	ends  []uint32 // where the tails of each of them end, one depth down
}

// Lister returns a Lister for simplices of the size, which must be at least 2.
func (c *Complex) Lister(size int) *Lister {
	return &Lister{
		complex: c, size: size,
		prefix: make([]uint32, size-1), depths: make([]depth, size-1), tally: make([]uint32, c.Bound()),
	}
}

// From visits the simplices whose least vertex is first. It stops and returns false if visit does.
func (l *Lister) From(first uint32, visit func(Run) bool) bool {
	incident, tails := l.complex.IncidentFacets(first), l.depths[0].tails[:0]
	incident = incident[:sets.Seek(incident, 0, l.complex.Larger(l.size-1))]
	for some := range slices.Chunk(incident, simd.PrefetchBatch) {
		tails = l.appendTails(tails, some, first)
	}
	l.depths[0].tails, l.prefix[0] = tails, first
	return len(tails) == 0 || l.descend(0, tails, visit)
}

// appendTails appends what the facets hold after a vertex, where that is enough for a simplex.
//
// Prefetching: the facets lie far apart, so the memory for all of them is requested before any is read.
func (l *Lister) appendTails(tails []tail, incident []uint32, first uint32) []tail {
	facets := l.complex.Facets
	var starts [simd.PrefetchBatch]uint32
	for i, id := range incident {
		starts[i] = facets.Offsets[id]
	}
	simd.Prefetch(facets.Vertices, starts[:len(incident)])
	for i, id := range incident {
		facet := facets.At(int(id))
		if at, _ := slices.BinarySearch(facet, first); len(facet)-at >= l.size {
			tails = append(tails, tail{at: starts[i] + uint32(at) + 1, end: starts[i] + uint32(len(facet)), facet: id, size: uint32(len(facet))})
			simd.Prefetch(l.tally, facet[at+1:min(len(facet), at+1+simd.PrefetchBatch)])
		}
	}
	return tails
}

func (l *Lister) descend(d int, tails []tail, visit func(Run) bool) bool {
	if d == l.size-2 {
		return l.finish(tails, visit)
	}
	l.branch(d, tails)
	start := uint32(0)
	for i, end := range l.depths[d].ends {
		l.prefix[d+1] = l.depths[d].next[i]
		more := l.descend(d+1, l.depths[d+1].tails[start:end], visit)
		if !more {
			return false
		}
		start = end
	}
	return true
}

// branch sorts the tails' remainders by the vertex that comes next. The sort is stable, so the
// largest facet stays first.
func (l *Lister) branch(d int, tails []tail) {
	vertices, tally := l.complex.Facets.Vertices, l.tally
	reserved := uint32(l.size - 2 - d) // vertices that must follow the next one
	next, ends := l.depths[d].next[:0], l.depths[d].ends[:0]
	for _, t := range tails {
		for _, v := range vertices[t.at : t.end-reserved] {
			if tally[v] == 0 {
				next = append(next, v)
			}
			tally[v]++
		}
	}
	l.spare = sets.Sort(next, l.spare)
	total := uint32(0)
	for _, v := range next {
		tally[v], total = total, total+tally[v]
		ends = append(ends, total)
	}
	below := slices.Grow(l.depths[d+1].tails[:0], int(total))[:total]
	for _, t := range tails {
		for at := t.at; at < t.end-reserved; at++ {
			v := vertices[at]
			below[tally[v]] = tail{at: at + 1, end: t.end, facet: t.facet, size: t.size}
			tally[v]++
		}
	}
	for _, v := range next {
		tally[v] = 0
	}
	l.depths[d].next, l.depths[d].ends, l.depths[d+1].tails = next, ends, below
}

func (l *Lister) finish(tails []tail, visit func(Run) bool) bool {
	vertices, largest := l.complex.Facets.Vertices, l.largest[:0]
	lasts := vertices[tails[0].at:tails[0].end]
	if len(tails) == 1 {
		for range lasts {
			largest = append(largest, tails[0].size)
		}
	} else {
		lasts = l.unite(tails)
		for _, v := range lasts {
			largest, l.tally[v] = append(largest, l.tally[v]), 0
		}
	}
	l.largest = largest
	if l.complex.cuts != nil {
		l.restoreCuts(tails, lasts)
	}
	var subsets int64
	for _, t := range tails {
		subsets += int64(t.end - t.at)
	}
	return visit(Run{Prefix: l.prefix, Lasts: lasts, Largest: largest, Cut: l.cut, subsets: subsets})
}

// unite returns the vertices of the tails, and leaves the size of the first facet of each in tally.
func (l *Lister) unite(tails []tail) []uint32 {
	vertices, tally, lasts := l.complex.Facets.Vertices, l.tally, l.depths[l.size-2].next[:0]
	for _, t := range tails {
		for _, v := range vertices[t.at:t.end] {
			if tally[v] == 0 {
				tally[v] = t.size
				lasts = append(lasts, v)
			}
		}
	}
	l.depths[l.size-2].next, l.spare = lasts, sets.Sort(lasts, l.spare)
	return lasts
}

// restoreCuts adds what Trim took to largest, and fills cut.
func (l *Lister) restoreCuts(tails []tail, lasts []uint32) {
	l.cut = append(l.cut[:0], make([]uint32, len(lasts))...)
	for _, t := range tails {
		cut, i := l.complex.cuts[t.facet], 0
		for at := t.at; at < t.end && cut > 0; at++ {
			i = sets.Seek(lasts, i, l.complex.Facets.Vertices[at])
			l.largest[i], l.cut[i] = max(l.largest[i], t.size+cut), l.cut[i]+cut
		}
	}
}

// Visit lists the simplices of a size on all threads. The runs of one least vertex come in order, on
// one worker. Once visit has returned false, the listing soon ends.
func (c *Complex) Visit(ctx context.Context, pool parallel.Pool, size int, visit func(worker int, run Run) bool) error {
	listers := make([]*Lister, pool.Workers())
	var stopped atomic.Bool
	err := pool.For(ctx, c.Bound(), 8, func(worker, lo, hi int) {
		if listers[worker] == nil {
			listers[worker] = c.Lister(size)
		}
		for first := lo; first < hi && !stopped.Load(); first++ {
			more := listers[worker].From(uint32(first), func(run Run) bool { return ctx.Err() == nil && visit(worker, run) })
			if !more {
				stopped.Store(true)
			}
		}
	})
	if err != nil {
		return err
	}
	return ctx.Err()
}

// Count returns the number of simplices of a size. It gives up, with a total above limit, when there are
// more than that.
func (c *Complex) Count(ctx context.Context, pool parallel.Pool, size int, limit int64) (total int64, err error) {
	const reportEvery = 1 << 16
	byFirst := make([]int64, c.Bound())
	var reported atomic.Int64
	err = c.Visit(ctx, pool, size, func(_ int, run Run) bool {
		count := &byFirst[run.Prefix[0]]
		before := *count / reportEvery
		*count += int64(len(run.Lasts))
		steps := *count/reportEvery - before
		if steps == 0 {
			return true
		}
		soFar := reported.Add(steps * reportEvery)
		return soFar <= limit
	})
	for _, count := range byFirst {
		total += count
	}
	return total, err
}
