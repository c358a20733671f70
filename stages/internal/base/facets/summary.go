package facets

import (
	"context"
	"errors"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

const (
	// wideSize is the size above which a facet's triangles are worth counting by classes.
	wideSize = 64
	// maxClassTriples is about a minute's work for one core.
	maxClassTriples = 3e10
)

// ErrTooWide is returned by Summarize when large facets overlap in too many different ways.
var ErrTooWide = errors.New("large groups overlap in too many ways to count their triangles")

// Summary holds the headline figures of a complex.
type Summary struct {
	Vertices, Edges, Triangles, Facets, MaxSize, Components int64
}

// Summarize counts without storing a simplex.
func (c *Complex) Summarize(ctx context.Context, pool parallel.Pool) (Summary, error) {
	summary := Summary{Facets: int64(c.Facets.Len()), MaxSize: int64(c.MaxSize())}
	forest := c.Components()
	for v := range uint32(c.Bound()) {
		if len(c.IncidentFacets(v)) > 0 {
			summary.Vertices++
			if forest.Find(v) == v {
				summary.Components++
			}
		}
	}
	split := int(c.Larger(wideSize))
	wide, narrow := c.Range(0, split), c
	if split > 0 {
		narrow = c.Range(split, c.Facets.Len())
	}
	var err error
	if summary.Edges, summary.Triangles, err = wide.countByClasses(ctx, pool); err != nil {
		return Summary{}, err
	}
	edges, err := narrow.countOutside(ctx, pool, 2, wide)
	if err != nil {
		return Summary{}, err
	}
	triangles, err := narrow.countOutside(ctx, pool, 3, wide)
	summary.Edges += edges
	summary.Triangles += triangles
	return summary, err
}

// countByClasses counts edges and triangles in the quotient complex. Vertices that lie in the same
// facets are interchangeable, so a group of thousands is a few classes, each weighted by its size.
func (c *Complex) countByClasses(ctx context.Context, pool parallel.Pool) (edges, triangles int64, err error) {
	var classes sets.Dictionary
	var weights []int64
	for v := range uint32(c.Bound()) {
		if incident := c.IncidentFacets(v); len(incident) > 0 {
			class, added := classes.Add(incident)
			if added {
				weights = append(weights, 0)
			}
			weights[class]++
		}
	}
	quotient := New(classes.List().Transpose())
	if quotient.Subsets(3) > maxClassTriples || c.Subsets(3) >= 1<<62 {
		return 0, 0, ErrTooWide
	}
	for _, n := range weights {
		pairs := n * (n - 1) / 2
		edges += pairs
		triangles += pairs/3*(n-2) + pairs%3*(n-2)/3
	}
	tallies := make([]struct{ edges, triangles int64 }, pool.Workers())
	err = quotient.Visit(ctx, pool, 2, func(worker int, run Run) bool {
		a := weights[run.Prefix[0]]
		for _, last := range run.Lasts {
			b := weights[last]
			tallies[worker].edges += a * b
			tallies[worker].triangles += a*(a-1)/2*b + b*(b-1)/2*a
		}
		return true
	})
	if err != nil {
		return 0, 0, err
	}
	err = quotient.Visit(ctx, pool, 3, func(worker int, run Run) bool {
		var thirds int64
		for _, last := range run.Lasts {
			thirds += weights[last]
		}
		tallies[worker].triangles += weights[run.Prefix[0]] * weights[run.Prefix[1]] * thirds
		return true
	})
	for _, t := range tallies {
		edges, triangles = edges+t.edges, triangles+t.triangles
	}
	return edges, triangles, err
}

// countOutside counts the simplices of a size that the other complex lacks.
func (c *Complex) countOutside(ctx context.Context, pool parallel.Pool, size int, other *Complex) (int64, error) {
	type counter struct {
		count      int64
		containing []uint32
		_          [32]byte // keeps workers on cache lines of their own
	}
	counters := make([]counter, pool.Workers())
	err := c.Visit(ctx, pool, size, func(worker int, run Run) bool {
		own := &counters[worker]
		own.count += int64(len(run.Lasts))
		own.containing = other.FacetsContaining(own.containing, run.Prefix)
		if len(own.containing) > 0 {
			for _, last := range run.Lasts {
				if i, _ := sets.NextCommon(own.containing, other.IncidentFacets(last), 0, 0); i < len(own.containing) {
					own.count--
				}
			}
		}
		return true
	})
	var total int64
	for _, own := range counters {
		total += own.count
	}
	return total, err
}
