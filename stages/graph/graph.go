// Package graph is the stage that turns interactions into a clique graph or a bipartite graph.
//
// Package projection builds the edges, each of which has one row. A group of n members gives n(n-1)/2
// edges in the clique graph, and n in the bipartite one. An update touches only the edges of the changed
// groups, or falls back to a full pass.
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
			return pipeline.Stage{Run: s.run, Track: s.track}, nil
		},
	}
}

type stage struct {
	bipartite, distinct bool
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	groups, err := s.readGroups(job)
	if err != nil {
		return err
	}
	if s.distinct {
		groups = groups.Distinct()
	}
	if s.bipartite {
		first, err := job.Declare(ctx, groups.VertexLabels())
		if err != nil {
			return err
		}
		return job.Emit(ctx, edgeTable(groups.Bipartite(first)))
	}
	edges, weights, err := projection.Clique(ctx, parallel.Pool(job.Resources), groups.Members, groups.Weights)
	if err != nil {
		return projection.Explain(err, job.Hint)
	}
	return job.Emit(ctx, edgeTable(edges, weights))
}

// readGroups leaves the names out where they do not matter.
func (s stage) readGroups(job *pipeline.Job) (projection.Groups, error) {
	columns := []string{"members", "weight"}
	if s.bipartite || s.distinct {
		columns = append(columns, "group")
	}
	interactions, err := job.Inputs[0].Table(columns...)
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
