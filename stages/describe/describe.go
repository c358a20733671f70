// Package describe is the stage that gives the sizes, degrees, span of time and open triangles of a data
// set.
//
// It streams over the interactions, and indexes the facets in memory for package census to count the
// triangles. Any change takes a full pass, which is why this is not part of stats.
package describe

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/census"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// A description should be quick, so these bound the pairs that are indexed and the steps of the count.
const (
	mostPairs = 1e8
	mostSteps = 1e10
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "describe",
		Summary: "Give the sizes, degrees, span of time and open triangles of a data set.",
		Doc: "It reads a `reduce` stage, and that stage's interactions too. A figure is null if there is nothing to take it from. " +
			"Degrees and open triangles are also null, with a notice, where huge groups would make them slow.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}},
		Output: schemas.Details(),
		New: func(node *pipeline.Node) (pipeline.Stage, error) {
			reduce := node.Inputs[0]
			if reduce.Type != "reduce" {
				return pipeline.Stage{}, node.Errorf("from", "describe must read a reduce stage, which leads it to the interactions, and not %s", reduce.ID)
			}
			return pipeline.Stage{Run: run, AlsoReads: reduce.Inputs[:1]}, nil
		},
	}
}

// row is the one row of the output. The columns that are never set become null.
type row struct{ *schemas.Table }

func (r row) set(column string, value int64) { r.Column(column).Ints = []int64{value} }

// setSpread fills the four columns that describe a histogram, unless it is empty.
func (r row) setSpread(of string, counts map[int64]int64) {
	values := slices.Sorted(maps.Keys(counts))
	if len(values) == 0 {
		return
	}
	var total, sum int64
	for value, count := range counts {
		total, sum = total+count, sum+value*count
	}
	var below, middles int64 // the two middle values are one and the same if the total is odd
	for _, value := range values {
		for _, middle := range []int64{(total - 1) / 2, total / 2} {
			if below <= middle && middle < below+counts[value] {
				middles += value
			}
		}
		below += counts[value]
	}
	r.set("min_"+of, values[0])
	r.set("max_"+of, values[len(values)-1])
	r.Column("median_" + of).Floats = []float64{float64(middles) / 2}
	r.Column("mean_" + of).Floats = []float64{float64(sum) / float64(total)}
}

func (r row) finish() *schemas.Table {
	for i, field := range r.Schema.Fields {
		column := &r.Columns[i]
		if len(column.Ints)+len(column.Floats) > 0 {
			continue
		}
		column.SetNull(0)
		if field.Kind == schemas.Int {
			column.Ints = []int64{0}
		} else {
			column.Floats = []float64{0}
		}
	}
	return r.Table
}

func run(ctx context.Context, job *pipeline.Job) error {
	out := row{schemas.NewTable(schemas.Details())}
	if err := describeInteractions(job.Inputs[1], out); err != nil {
		return err
	}
	if err := describeComplex(ctx, job, out); err != nil {
		return err
	}
	return job.Emit(ctx, out.finish())
}

func describeInteractions(input pipeline.Input, out row) error {
	sizes, first, last := map[int64]int64{}, int64(math.MaxInt64), int64(math.MinInt64)
	for batch, err := range input.Batches("members", "time") {
		if err != nil {
			return err
		}
		members, times := batch.Column("members").Sets, batch.Column("time")
		for i, time := range times.Ints {
			sizes[int64(len(members.At(i)))]++
			if !times.IsNull(i) {
				first, last = min(first, time), max(last, time)
			}
		}
	}
	out.set("interactions", int64(input.Len()))
	out.setSpread("size", sizes)
	if first <= last {
		out.set("first_time", first)
		out.set("last_time", last)
	}
	return nil
}

func describeComplex(ctx context.Context, job *pipeline.Job, out row) error {
	n, err := stageutil.Measure(job, job.Inputs[0], "simplex")
	if err != nil {
		return err
	}
	if n.Pairs > mostPairs {
		job.Noticef("degrees and open triangles are left out, as the groups hold %.2g pairs; the largest has %d members", n.Pairs, n.Largest)
		return nil
	}
	indexed, err := stageutil.IndexFacets(ctx, job, nil, func(n stageutil.Size) stageutil.Need {
		return stageutil.Need{Now: 8 * n.Threads * n.Vertices}
	})
	if err != nil {
		return err
	}
	degrees := map[int64]int64{}
	if lone := int64(n.Vertices) - int64(indexed.Order()); lone > 0 { // which the index leaves out
		degrees[0] = lone
	}
	for v := range indexed.Order() {
		degrees[int64(indexed.Neighbours.Size(v))]++
	}
	out.setSpread("degree", degrees)
	if steps := census.FormulaSteps(indexed, 3); steps > mostSteps {
		job.Noticef("open triangles are left out, as they would take %.1e steps; a count stage with size: 3 gives them as AB AC BC", steps)
		return nil
	}
	open, err := countOpenTriangles(ctx, parallel.Pool(job.Resources), indexed)
	out.set("open_triangles", open)
	return err
}

func countOpenTriangles(ctx context.Context, pool parallel.Pool, indexed *induced.Complex) (int64, error) {
	counter, err := census.New(ctx, pool, indexed, 3)
	if err != nil {
		return 0, err
	}
	counts, err := counter.All(ctx, pool)
	for _, c := range counts {
		if c.Simplet == simplet.Of(0b011, 0b101, 0b110) {
			return c.Count, nil
		}
	}
	return 0, err
}
