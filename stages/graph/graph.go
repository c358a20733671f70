// Package graph is the stage that turns interactions into a clique graph or a bipartite graph.
//
// Package projection builds the edges, each of which has one row. A group of n members gives n(n-1)/2
// edges in the clique graph, and n in the bipartite one. The input streams, in as many passes as the memory
// needs, and workers divide the clique graph. An update touches only the edges of the changed groups, or falls
// back to a full pass.
package graph

import (
	"context"
	"fmt"
	"math"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "graph",
		Summary: "Turn interactions into a weighted graph.",
		Doc: "The `clique` graph joins two vertices that share an interaction, and an edge weighs as much as those " +
			"interactions together. The `bipartite` graph makes each interaction a vertex and joins it to its members. " +
			"That vertex is `group:NAME` if the interaction has a name, and `group@HASH` if not.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name}}},
		Options: []pipeline.Option{
			{Name: "kind", Kind: pipeline.Text, Default: "clique", Choices: []string{"clique", "bipartite"},
				Doc: "Whether to join members to each other or to their interactions."},
			{Name: "distinct", Kind: pipeline.Bool, Default: "false",
				Doc: "Count interactions with the same members once, at the largest of their weights."},
		},
		Output: schemas.Graph(),
		New: func(node *pipeline.Node) (pipeline.Stage, error) {
			s := stage{bipartite: node.Text("kind") == "bipartite", distinct: node.Bool("distinct")}
			built := pipeline.Stage{Run: s.emitBipartite}
			if !s.bipartite {
				built = stageutil.InParts(s.emitClique)
			}
			built.Track = s.track
			return built, nil
		},
	}
}

type stage struct {
	bipartite, distinct bool
}

func (s stage) emitClique(ctx context.Context, job *pipeline.Job, part shard.Part) error {
	err := s.stream(ctx, job, "members", "weight").Clique(ctx, parallel.Pool(job.Resources), part, edgeEmitter(ctx, job))
	return projection.Explain(err, job.Hint)
}

// emitBipartite is not divided among workers: the labels are all that it holds, and the coordinator needs them too.
func (s stage) emitBipartite(ctx context.Context, job *pipeline.Job) error {
	declare := func(labels []string) (uint32, error) { return job.Declare(ctx, labels) }
	return s.stream(ctx, job, s.columns()...).Bipartite(parallel.Pool(job.Resources), declare, edgeEmitter(ctx, job))
}

func (s stage) stream(ctx context.Context, job *pipeline.Job, columns ...string) projection.Stream {
	each := func(visit func(projection.Groups) error) error {
		return stageutil.EachBatch(ctx, job.Inputs[0], columns, func(batch *schemas.Table) error {
			groups, err := groupsOf(batch, job.Labels)
			if err != nil {
				return err
			}
			return visit(groups)
		})
	}
	return projection.Stream{Len: job.Inputs[0].Len(), Vertices: len(job.Labels), Each: each, Distinct: s.distinct}
}

func edgeEmitter(ctx context.Context, job *pipeline.Job) projection.Emit {
	return func(edges sets.List, weights []float64) error { return job.Emit(ctx, edgeTable(edges, weights)) }
}

// columns leaves the names out where they do not matter.
func (s stage) columns() []string {
	if s.bipartite || s.distinct {
		return []string{"members", "weight", "group"}
	}
	return []string{"members", "weight"}
}

// readGroups gives every group a weight, and a name if they matter.
func (s stage) readGroups(job *pipeline.Job) (projection.Groups, error) {
	interactions, err := job.Inputs[0].Table(s.columns()...)
	if err != nil {
		return projection.Groups{}, err
	}
	return groupsOf(interactions, job.Labels)
}

// groupsOf checks the weights again, because a source need not be one of Joist's own.
func groupsOf(interactions *schemas.Table, labels []string) (projection.Groups, error) {
	groups := projection.Groups{
		Members: sets.List(interactions.Column("members").Sets),
		Weights: interactions.Column("weight").Floats,
		Labels:  labels,
	}
	if names := interactions.Column("group"); names != nil {
		groups.Names = names.Texts
	}
	for _, weight := range groups.Weights {
		if !(weight > 0) || math.IsInf(weight, 1) {
			return groups, fmt.Errorf("an interaction has weight %v: its source must give a positive number", weight)
		}
	}
	return groups, nil
}

func edgeTable(edges sets.List, weights []float64) *schemas.Table {
	return &schemas.Table{Schema: schemas.Graph(), Columns: []schemas.Column{{Sets: schemas.Sets(edges)}, {Floats: weights}}}
}
