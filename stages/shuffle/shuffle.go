// Package shuffle is the stage that draws null models of a complex.
//
// Package rewire exchanges vertices between facets, which keeps every degree and size. The facets are put
// in canonical order and each replica has its own random stream, so the rows depend only on the complex
// and the options. A replica takes rounds draws for each facet.
package shuffle

import (
	"context"
	"math/rand/v2"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/random/rewire"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "shuffle",
		Summary: "Randomise the facets, keeping every degree and size.",
		Doc: "Vertices are exchanged between random pairs of facets of one size. Each replica is a " +
			"partition, in the column `replica`, that later stages work on by itself.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}},
		Options: []pipeline.Option{
			{Name: "model", Kind: pipeline.Text, Default: "swap", Choices: []string{"swap", "configuration"},
				Doc: "configuration also refuses an exchange that puts one facet inside another."},
			{Name: "rounds", Kind: pipeline.Int, Default: "20", Min: new(1.0), Doc: "Pairs of facets to draw, for each facet."},
			{Name: "replicas", Kind: pipeline.Int, Default: "1", Min: new(1.0), Max: new(100_000.0),
				Doc: "Independent shuffles to make, numbered from 0."},
			{Name: "seed", Kind: pipeline.Int, Default: "1", Doc: "The same seed gives the same rows."},
		},
		Output: schemas.Facets(),
		New:    newStage,
	}
}

type stage struct {
	options  rewire.Options
	replicas int
	seed     uint64
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	s := stage{
		options:  rewire.Options{Rounds: node.Int("rounds"), KeepMaximal: node.Text("model") == "configuration"},
		replicas: node.Int("replicas"),
		seed:     uint64(node.Int("seed")),
	}
	return pipeline.Stage{Run: s.run, Divide: s.divide, Adds: stageutil.ReplicaColumn}, nil
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	// A worker shuffles the replicas of its part in parallel, so parts are few and large.
	_, err := shard.Gather[int](ctx, job.Scatter, min(s.replicas, max(2*job.Workers(), 1)))
	return err
}

func (s stage) divide(_ context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	var replicaBytes float64
	input, err := stageutil.ReadFacets(job, func(n stageutil.Size) stageutil.Need {
		replicaBytes = 16*n.Sets + 8*n.Members
		if s.options.KeepMaximal {
			replicaBytes = 44*n.Sets + 12*n.Members + 16*n.Vertices
		}
		return stageutil.Need{Now: 4*n.Sets + 4*n.Members + 4*n.Vertices + 8*n.Bound + replicaBytes}
	})
	if err != nil {
		return nil, err
	}
	facets, original := input.Canonical(job.Ranks())
	return func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		return shard.Answer(task, func(part shard.Part) (replicas int, err error) {
			first, end := part.Range(s.replicas)
			return end - first, parallel.Pool(job.Resources).LimitByMemory(replicaBytes).Try(ctx, end-first, 1, func(_, i, _ int) error {
				return s.emitReplica(ctx, job, first+i, facets, original)
			})
		})
	}, nil
}

// emitReplica shuffles canonical facets, whose vertex v is original[v] in the pipeline.
func (s stage) emitReplica(ctx context.Context, job *pipeline.Job, replica int, facets sets.List, original []uint32) error {
	// Samplers count their streams up from zero, and may be given the same seed.
	random := rand.New(rand.NewPCG(s.seed, ^uint64(replica)))
	shuffled, err := rewire.Shuffle(ctx, facets, s.options, random)
	if err != nil {
		return err
	}
	return job.Partition(int64(replica)).Emit(ctx, stageutil.SimplexTable(schemas.Facets(), shuffled.Map(original)))
}
