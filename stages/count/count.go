// Package count is the stage that counts simplets exactly.
//
// Package census counts sizes up to 4 by formula, and sizes 5 and 6 by listing every connected set. The
// work is estimated first, and refused if it exceeds max_work. The parts of a job add up to the same
// counts on any number of workers. Sizes 3 and 4 are updated incrementally.
package count

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/simplets/census"
	"github.com/joistflow/joist/stages/internal/simplets/estimate"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

const (
	// largestByFormula is the largest size that needs no listing.
	largestByFormula = 4
	// partsPerWorker is high because the first ranges, which hold the hubs, take longest to list.
	partsPerWorker = 16
	// longWork is about how many steps a core takes in a minute or so.
	longWork     = 1e10
	sampleAdvice = "estimate the counts with a sample stage (joist simplets --method color)"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "count",
		Summary: "Count each simplet of one size exactly.",
		Doc: "A simplet's count is the number of vertex sets whose induced complex it is. Sizes 3 and 4 come " +
			"from formulas and suit large inputs. Sizes 5 and 6 list every connected set, so use `sample` " +
			"for all but small ones.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}},
		Options: []pipeline.Option{
			{Name: stageutil.OptionSimpletSize, Kind: pipeline.Int, Default: "4", Min: new(2.0), Max: new(6.0), Doc: "Vertices in a simplet."},
			{Name: "max_work", Kind: pipeline.Float, Default: "1e11", Min: new(1.0),
				Doc: "Refuse to start if the count would take more steps than this. At sizes 5 and 6 a step is a connected set."},
		},
		Output: schemas.Counts(),
		New:    newStage,
	}
}

type stage struct {
	size    int
	maxWork float64
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	s := stage{size: stageutil.SimpletSize(node), maxWork: node.Float("max_work")}
	configured := pipeline.Stage{Run: s.run, Divide: s.divide}
	if s.size >= 3 && s.size <= largestByFormula {
		configured.Track = s.track
	}
	return configured, nil
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	tallies, err := shard.Gather[census.Tally](ctx, job.Scatter, max(partsPerWorker*job.Workers(), 1))
	if err != nil {
		return err
	}
	var total census.Tally
	for _, tally := range tallies {
		total.Add(tally)
	}
	counts, err := census.Counts(s.size, total)
	if err != nil {
		return fmt.Errorf("%w: %s", err, sampleAdvice)
	}
	if len(counts) == 0 {
		job.Noticef("no %d vertices are connected, so there are no simplets of that size", s.size)
	}
	return job.Emit(ctx, table(counts))
}

func (s stage) divide(ctx context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	// Counts do not depend on the numbering, but whether a listing is refused might.
	var ranks []uint32
	if s.size > largestByFormula {
		ranks = job.Ranks()
	}
	indexed, err := stageutil.IndexFacets(ctx, job, ranks, func(n stageutil.Size) stageutil.Need {
		need := stageutil.Need{Now: 8 * n.Threads * n.Vertices}
		if s.size >= largestByFormula { // the triangles at each edge, or the tables that estimate a listing
			need.Now, need.Later = need.Now+8*n.Vertices+n.Threads*n.Sets, 8*n.Edges()
		}
		if s.size > largestByFormula {
			need.Later = estimate.ColorBytes(s.size, n.Vertices, n.Edges())
		}
		return need
	})
	if err != nil {
		return nil, err
	}
	if err := s.checkWork(ctx, job, indexed); err != nil {
		return nil, err
	}
	counter, err := census.New(ctx, parallel.Pool(job.Resources), indexed, s.size)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		return shard.Answer(task, func(part shard.Part) (census.Tally, error) {
			return counter.Tally(ctx, parallel.Pool(job.Resources), counter.RangeOf(part))
		})
	}, nil
}

// checkWork refuses a count that exceeds max_work, and warns of a long one.
func (s stage) checkWork(ctx context.Context, job *pipeline.Job, indexed *induced.Complex) error {
	steps, err := s.steps(ctx, parallel.Pool(job.Resources).Quiet(), indexed)
	switch {
	case err != nil:
		return fmt.Errorf("estimating the work: %w", err)
	case steps > s.maxWork:
		return fmt.Errorf("an exact count at size %d would take about %.1e steps, and max_work is %g: %s%s",
			s.size, steps, s.maxWork, largestFacetAdvice(job, indexed.Facets), sampleAdvice)
	case steps > longWork:
		job.Noticef("the exact count takes about %.1e steps, which may be minutes; for a quick answer, %s", steps, sampleAdvice)
	}
	return nil
}

// steps quickly estimates the work of a count. That of a listing is the number of connected
// sets, which a small sample gives to within a few percent.
func (s stage) steps(ctx context.Context, pool parallel.Pool, indexed *induced.Complex) (float64, error) {
	if s.size <= largestByFormula {
		return census.FormulaSteps(indexed, s.size), nil
	}
	sampler := estimate.NewColor(indexed, estimate.Options{Size: s.size, Samples: 1000})
	batches, err := sampler.Draw(ctx, pool, 0, sampler.Tasks())
	connected := 0.0
	for _, e := range estimate.Counts(batches) {
		connected += e.Count
	}
	return connected, err
}

// largestFacetAdvice suggests leaving out the largest facet, if it is so large that it may be the cause of the work.
func largestFacetAdvice(job *pipeline.Job, facets sets.List) string {
	const large = 100
	if facets.MaxSize() < large {
		return ""
	}
	return "leave out " + hint.LargestGroup(job.Hint, facets.MaxSize()) + " with a filter stage and max_size, or "
}

// table returns a row for each count, the largest first. The counts may come in any order, and none
// may be zero.
func table(counts []census.Count) *schemas.Table {
	counts = slices.SortedFunc(slices.Values(counts), func(a, b census.Count) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Simplet, b.Simplet))
	})
	total := 0.0
	for _, c := range counts {
		total += float64(c.Count)
	}
	rows := schemas.NewTable(schemas.Counts())
	name, count, share := rows.Column("simplet"), rows.Column("count"), rows.Column("share")
	for _, c := range counts {
		name.Texts = append(name.Texts, c.Simplet.String())
		count.Ints = append(count.Ints, c.Count)
		share.Floats = append(share.Floats, float64(c.Count)/total)
	}
	return rows
}
