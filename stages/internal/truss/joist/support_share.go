package joist

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Share is the cells of one size for which the first facet that contains them is among facets Lo to Hi.
// It takes their links from the facets, so it needs no other cell: shares can be worked one by one, or
// on other machines.
type Share struct{ Size, Lo, Hi int }

// Split cuts a share into ones of about so many cells. A share has at least one facet.
func (s Share) Split(shape *facets.Complex, cells float64) []Share {
	var parts []Share
	load := 0.0
	for facet := s.Lo; facet < s.Hi && shape.Facets.Size(facet) >= s.Size; facet++ {
		subsets := facets.Binomial(shape.Facets.Size(facet), s.Size)
		load += subsets
		if len(parts) == 0 || load > cells {
			parts, load = append(parts, Share{Size: s.Size, Lo: facet}), subsets
		}
		parts[len(parts)-1].Hi = facet + 1
	}
	return parts
}

// Supports hands the share's cells to emit, in pieces that fit in the pool's memory.
func (s Share) Supports(ctx context.Context, pool parallel.Pool, shape *facets.Complex, emit func(Cells) error) error {
	// A third of the memory is for the cells, and up to half for their links.
	capacity := max(Capacity(pool.Memory, s.Size)/3, 1)
	parts := s.Split(shape, float64(capacity))
	linkFinders := newLinkFinders(shape, pool.Workers())
	for i, part := range parts {
		counter := shareCounter{Share: part, pool: pool.Quiet(), shape: shape, linkFinders: linkFinders, emit: emit}
		if err := counter.run(ctx, capacity); err != nil {
			return err
		}
		pool.Report(int64(i+1), int64(len(parts)))
	}
	return nil
}

type shareCounter struct {
	Share
	pool        parallel.Pool
	shape       *facets.Complex
	linkFinders []*linkFinder
	emit        func(Cells) error
}

// run lists the subsets of the share's facets, and counts them a piece at a time.
func (c shareCounter) run(ctx context.Context, capacity int) (err error) {
	own := c.shape.Range(c.Lo, c.Hi)
	lister := own.Lister(c.Size)
	piece := make([]uint32, 0, int(min(own.Subsets(c.Size), float64(capacity)))*c.Size)
	for first := 0; first < own.Bound() && err == nil; first++ {
		lister.From(uint32(first), func(run facets.Run) bool {
			for _, last := range run.Lasts {
				piece = append(append(piece, run.Prefix...), last)
				if len(piece) == capacity*c.Size {
					if err = c.count(ctx, piece); err != nil {
						return false
					}
					piece = piece[:0]
				}
			}
			err = ctx.Err()
			return err == nil
		})
	}
	if err != nil || len(piece) == 0 {
		return err
	}
	return c.count(ctx, piece)
}

// count emits those cells of a piece that belong to the share.
func (c shareCounter) count(ctx context.Context, vertices []uint32) error {
	whole, err := c.link(ctx, vertices)
	if errors.Is(err, errNoRoom) {
		half := len(vertices) / c.Size / 2 * c.Size
		if err := c.count(ctx, vertices[:half]); err != nil {
			return err
		}
		return c.count(ctx, vertices[half:])
	}
	if err != nil {
		return err
	}
	kept := Cells{Size: c.Size, Vertices: vertices[:0], Bounds: make([]int64, 0, len(vertices)/c.Size)}
	for at := 0; at < len(vertices); at += c.Size {
		face := whole.faces[at]
		facet := int(whole.firstFacets[sets.Seek(whole.apexes[:whole.starts[face+1]], int(whole.starts[face]), vertices[at])])
		if facet < c.Lo {
			continue
		}
		copy(whole.faces[len(kept.Vertices):], whole.faces[at:at+c.Size])
		kept.Vertices = append(kept.Vertices, vertices[at:at+c.Size]...)
		kept.Bounds = append(kept.Bounds, int64(c.shape.Facets.Size(facet)-c.Size))
	}
	index, err := links.ForCounting(ctx, c.pool, c.Size, whole.faces[:len(kept.Vertices)], whole.starts, whole.apexes)
	if err != nil {
		return err
	}
	counts := convert[uint32](kept.Bounds)
	if err := countJoists(ctx, c.pool, index, counts); err != nil {
		return err
	}
	kept.Supports = convert[int64](counts)
	return c.emit(kept)
}

// wholeLinks is the links that the faces of some cells have in the whole complex.
type wholeLinks struct {
	faces, starts, apexes []uint32
	firstFacets           []uint32 // beside apexes: the first facet that contains the face and the apex
}

func (c shareCounter) link(ctx context.Context, vertices []uint32) (wholeLinks, error) {
	const (
		grain        = 512
		bytesPerApex = 24 // apex and facet, in a chunk and in their final place, and the bitmap
	)
	faces, count, err := links.NumberFaces(ctx, c.pool, c.Size, vertices)
	if err != nil {
		return wholeLinks{}, err
	}
	whole, entryOf := wholeLinks{faces: faces, starts: make([]uint32, count+1)}, make([]uint32, count)
	for entry, face := range faces {
		entryOf[face] = uint32(entry)
	}
	type chunk struct{ apexes, firstFacets []uint32 }
	chunks := make([]chunk, (len(entryOf)+grain-1)/grain)
	var total atomic.Int64
	err = c.pool.Try(ctx, len(entryOf), grain, func(worker, lo, hi int) error {
		var own chunk
		for face := lo; face < hi; face++ {
			lacks := int(entryOf[face]) % c.Size
			cell, start := vertices[int(entryOf[face])-lacks:][:c.Size], uint32(len(own.apexes))
			own.apexes, own.firstFacets = c.linkFinders[worker].appendLink(own.apexes, own.firstFacets, cell, lacks)
			whole.starts[face+1] = uint32(len(own.apexes)) - start
		}
		chunks[lo/grain] = own
		// One cell's links are no longer than the facets, which are in memory anyway.
		apexes := total.Add(int64(len(own.apexes)))
		if len(vertices) > c.Size && (apexes >= 1<<31 || !c.pool.Fits(2*bytesPerApex*float64(apexes))) {
			return errNoRoom
		}
		return nil
	})
	if err != nil {
		return wholeLinks{}, err
	}
	for face := range count {
		whole.starts[face+1] += whole.starts[face]
	}
	whole.apexes, whole.firstFacets = make([]uint32, 0, total.Load()), make([]uint32, 0, total.Load())
	for _, own := range chunks {
		whole.apexes, whole.firstFacets = append(whole.apexes, own.apexes...), append(whole.firstFacets, own.firstFacets...)
	}
	return whole, nil
}
