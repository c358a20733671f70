package stageutil

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// Size is how large a column of vertex sets is. The figures are floats, as estimates of memory are made of them.
type Size struct {
	Sets, Members float64
	Pairs         float64 // of members, in each set
	Vertices      float64 // that occur
	Bound         float64 // one more than the largest of those
	Largest       int     // the members of one set
	Threads       float64 // the job's
}

// Edges is the most that the sets can span.
func (n Size) Edges() float64 { return min(n.Pairs, n.Vertices*n.Vertices/2) }

// Measure makes one pass over a column.
func Measure(job *pipeline.Job, input pipeline.Input, column string) (Size, error) {
	n, occurs := Size{Sets: float64(input.Len()), Threads: float64(job.Resources.Threads)}, make([]uint64, len(job.Labels)/64+1)
	for batch, err := range input.Batches(column) {
		if err != nil {
			return n, err
		}
		list, pairs := sets.List(batch.Columns[0].Sets), 0
		for i := range list.Len() {
			size := list.Size(i)
			pairs, n.Largest = pairs+size*(size-1)/2, max(n.Largest, size)
		}
		for _, v := range list.Vertices {
			occurs[v/64] |= 1 << (v % 64)
		}
		n.Members, n.Pairs = n.Members+float64(len(list.Vertices)), n.Pairs+float64(pairs)
	}
	for i, word := range occurs {
		if word != 0 {
			n.Vertices, n.Bound = n.Vertices+float64(bits.OnesCount64(word)), float64(64*i+bits.Len64(word))
		}
	}
	return n, nil
}

// Need is a stage's estimate of its memory, in bytes.
type Need struct {
	// Now is what follows from the size of the input, the input itself included.
	Now float64
	// Later is the most that the kernel may ask for on top, once it knows more. It causes no refusal, but counts
	// in the budget that a refusal names.
	Later float64
}

// Reserve sets a need aside, or refuses the job. It names what is too large as a count of things, such as "facets".
func Reserve(job *pipeline.Job, need Need, count float64, things string) error {
	err := job.Reserve(need.Now)
	if err == nil {
		return nil
	}
	if whole := job.Reserve(need.Now + need.Later); whole != nil {
		err = whole
	}
	return fmt.Errorf("%s %s are %w, or make them fewer with a filter or window stage", humanize.Comma(int64(count)), things, err)
}

// ReadFacets reads the facets of a job's first input, once it has reserved what the stage needs for so many.
func ReadFacets(job *pipeline.Job, need func(Size) Need) (sets.List, error) {
	n, err := Measure(job, job.Inputs[0], "simplex")
	if err != nil {
		return sets.List{}, err
	}
	if err := Reserve(job, need(n), n.Sets, "facets"); err != nil {
		return sets.List{}, err
	}
	return ReadSimplices(job.Inputs[0])
}

// IndexFacets indexes the facets of a job's first input for counting and sampling. More is what the stage
// needs beside the index.
func IndexFacets(ctx context.Context, job *pipeline.Job, ranks []uint32, more func(Size) Need) (*induced.Complex, error) {
	facets, err := ReadFacets(job, func(n Size) Need {
		need := more(n)
		need.Now += 16*n.Sets + 10*n.Members + 4*n.Pairs + (32+4*n.Threads)*n.Vertices + 8*n.Bound
		need.Later += induced.EdgeBytes * n.Edges()
		return need
	})
	if err != nil {
		return nil, err
	}
	indexed, err := induced.New(ctx, parallel.Pool(job.Resources), facets, ranks)
	if err != nil {
		return nil, err
	}
	edges := float64(len(indexed.Higher.Vertices))
	return indexed, Reserve(job, Need{Now: induced.EdgeBytes * edges}, edges, "edges")
}

// ReserveTracker reserves an index of the sets in a job's input, which keeps room to grow, and what more says.
func ReserveTracker(job *pipeline.Job, more func(Size) float64) error {
	n, err := Measure(job, job.Inputs[0], job.Inputs[0].Schema().Fields[0].Name)
	if err != nil {
		return err
	}
	return job.Reserve(24*n.Sets + 16*n.Members + 32*n.Bound + more(n))
}

// ReserveGraph reserves what it takes to count and to peel so many edges, by a measure that has no shards.
func ReserveGraph(job *pipeline.Job, m measure.Measure, edges int) error {
	if m.Sharded() {
		return nil
	}
	edgeBytes := 64.0 // its ends, arcs, support, level and place in the queue
	if m.Weighted {
		edgeBytes += 16
	}
	if m.Name == measure.Hop {
		edgeBytes += 64 // its bounds, its count, and a second copy of its arcs
	}
	vertices := float64(min(len(job.Labels), 2*edges))
	if err := job.Reserve(edgeBytes*float64(edges) + (16+8*float64(job.Resources.Threads))*vertices); err != nil {
		return fmt.Errorf("the graph has %d edges, %w, or leave large groups out with a filter stage's max_size, or use the unweighted triangle measure", edges, err)
	}
	return nil
}
