// Package sample is the stage that estimates simplet counts from samples.
//
// Package estimate draws the samples, by colour coding or by a random walk. The work is cut into seeded
// tasks, so the rows are the same on any number of threads or workers. After the complex is indexed, the
// cost grows with samples. A walk over an HTTP endpoint loads no complex, and makes at most that many
// requests.
package sample

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/simplets/estimate"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "sample",
		Summary: "Estimate the count or share of each simplet of one size.",
		Doc: "`color` estimates counts without bias, by colour coding. `walk` estimates shares on the largest " +
			"component by a random walk. With `endpoint` and `start` in place of `from`, the walk samples a " +
			"complex behind an HTTP service without loading it.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}, Optional: true}},
		Options: []pipeline.Option{
			{Name: stageutil.OptionSimpletSize, Kind: pipeline.Int, Default: "4", Min: new(3.0), Max: new(6.0), Doc: "Vertices in a simplet."},
			{Name: "method", Kind: pipeline.Text, Default: "color", Choices: []string{"color", "walk"},
				Doc: "How to sample; `endpoint` implies walk."},
			{Name: "samples", Kind: pipeline.Int, Default: "100000", Min: new(float64(estimate.MinSamples)), Max: new(1e12),
				Doc: "Samples to draw; for a walk, the most queries to make."},
			{Name: "seed", Kind: pipeline.Int, Default: "1", Doc: "The same seed gives the same rows."},
			{Name: "endpoint", Kind: pipeline.Text,
				Doc: "A URL with `{vertex}` in it that returns the facets around that vertex as JSON."},
			{Name: "start", Kind: pipeline.Text, Doc: "The vertex at which a walk over `endpoint` begins."},
			{Name: "timeout", Kind: pipeline.Duration, Default: "30s", Doc: "How long to wait for one reply of `endpoint`."},
		},
		Output: schemas.Estimates(),
		New:    newStage,
	}
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	s := stage{
		options: estimate.Options{Size: stageutil.SimpletSize(node), Samples: node.Int("samples"), Seed: uint64(node.Int("seed"))},
		walk:    node.Text("method") == "walk",
	}
	if node.Has("endpoint") {
		return newEndpointStage(node, s.options)
	}
	if len(node.Inputs) == 0 {
		return pipeline.Stage{}, node.Errorf("", "give from, the id of a reduce or shuffle stage, or else endpoint and start")
	}
	for _, option := range []string{"start", "timeout"} {
		if node.Has(option) {
			return pipeline.Stage{}, node.Errorf(option, "%s applies only to a walk over an endpoint; remove it", option)
		}
	}
	return pipeline.Stage{Run: s.run, Divide: s.divide}, nil
}

type stage struct {
	options estimate.Options
	walk    bool
}

// partResult is the result of one part of the job.
type partResult struct {
	Batches []estimate.Batch
	// Vertices counts those that have an edge, and Reached those of them that could be sampled.
	Reached, Vertices int
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	parts, err := shard.Gather[partResult](ctx, job.Scatter, max(2*job.Workers(), 1))
	if err != nil {
		return err
	}
	var batches []estimate.Batch
	for _, part := range parts {
		batches = append(batches, part.Batches...)
	}
	if first := parts[0]; first.Reached >= s.options.Size && first.Reached < first.Vertices {
		job.Noticef("the walk covers the largest component, with %d of the %d vertices that have an edge",
			first.Reached, first.Vertices)
	}
	return s.emit(ctx, job, batches)
}

func (s stage) divide(ctx context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	indexed, err := stageutil.IndexFacets(ctx, job, job.Ranks(), func(n stageutil.Size) stageutil.Need {
		if s.walk {
			return stageutil.Need{Now: 8 * n.Vertices}
		}
		return stageutil.Need{Later: estimate.ColorBytes(s.options.Size, n.Vertices, n.Edges())}
	})
	if err != nil {
		return nil, err
	}
	var sampler estimate.Sampler
	reached := indexed.Order()
	if s.walk {
		walk := estimate.NewWalk(indexed, s.options)
		sampler, reached = walk, walk.ComponentSize
	} else {
		sampler = estimate.NewColor(indexed, s.options)
	}
	return func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		return shard.Answer(task, func(part shard.Part) (partResult, error) {
			lo, hi := part.Range(sampler.Tasks())
			batches, err := sampler.Draw(ctx, parallel.Pool(job.Resources), lo, hi)
			return partResult{Batches: batches, Reached: reached, Vertices: indexed.Order()}, err
		})
	}, nil
}

// emit writes a row for each simplet that was sampled, the commonest first.
func (s stage) emit(ctx context.Context, job *pipeline.Job, batches []estimate.Batch) error {
	summarise := estimate.Counts
	if s.walk {
		summarise = estimate.Shares
	}
	estimates := summarise(batches)
	if len(estimates) == 0 {
		job.Noticef("the samples met no %d connected vertices, so the table is empty", s.options.Size)
	}
	slices.SortStableFunc(estimates, func(a, b estimate.Estimate) int { return cmp.Compare(b.Share, a.Share) })
	rows := schemas.NewTable(schemas.Estimates())
	name, count, share, stderr := rows.Column("simplet"), rows.Column("count"), rows.Column("share"), rows.Column("stderr")
	for row, e := range estimates {
		name.Texts = append(name.Texts, e.Simplet.String())
		count.Floats = append(count.Floats, e.Count)
		share.Floats = append(share.Floats, e.Share)
		stderr.Floats = append(stderr.Floats, e.Stderr)
		if s.walk {
			count.SetNull(row)
		}
	}
	return job.Emit(ctx, rows)
}
