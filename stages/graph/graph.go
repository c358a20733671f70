// Package graph is the stage that turns interactions into a clique graph or a bipartite graph.
//
// Package projection builds the edges, each of which has one row. A group of n members gives n(n-1)/2
// edges in the clique graph, and n in the bipartite one. An update touches only the edges of the changed
// groups, or falls back to a full pass.
package graph

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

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
	batches, err := s.project(ctx, job)
	if err != nil {
		return err
	}
	for edges, weights := range batches {
		if err := job.Emit(ctx, edgeTable(edges, weights)); err != nil {
			return err
		}
	}
	return nil
}

// project returns the graph's edges and their weights, in batches.
func (s stage) project(ctx context.Context, job *pipeline.Job) (iter.Seq2[sets.List, []float64], error) {
	groups, err := s.readCompactGroups(job)
	if err != nil {
		return nil, err
	}
	if s.distinct {
		groups = groups.Distinct()
	}
	if s.bipartite {
		first, err := job.Declare(ctx, groups.VertexLabels())
		return groups.BipartiteBatches(first), err
	}
	clique, err := projection.NewClique(ctx, parallel.Pool(job.Resources), groups.Members, groups.Weights)
	return clique.Batches(), projection.Explain(err, job.Hint)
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

// readCompactGroups holds no weights if all are 1, and no names if there are none.
func (s stage) readCompactGroups(job *pipeline.Job) (projection.Groups, error) {
	rows := job.Inputs[0].Len()
	groups := projection.Groups{Members: sets.List{Offsets: make([]uint32, 1, rows+1)}, Labels: job.Labels}
	for table, err := range job.Inputs[0].Batches(s.columns()...) {
		if err != nil {
			return groups, err
		}
		batch, err := groupsOf(table, job.Labels)
		if err != nil {
			return groups, err
		}
		if int64(len(groups.Members.Vertices))+int64(len(batch.Members.Vertices)) > math.MaxUint32 {
			return groups, fmt.Errorf("the interactions are too many to load at once (%d rows); split the work with filter or window", rows)
		}
		groups.Weights = appendUnusual(groups.Weights, batch.Weights, 1, groups.Members.Len(), rows)
		groups.Names = appendUnusual(groups.Names, batch.Names, "", groups.Members.Len(), rows)
		// Edge lists, the longest inputs, then need no more room.
		groups.Members.Vertices = slices.Grow(groups.Members.Vertices, max(2*rows-len(groups.Members.Vertices), 0))
		start := uint32(len(groups.Members.Vertices))
		for row := range batch.Members.Len() {
			groups.Members.Offsets = append(groups.Members.Offsets, start+batch.Members.Offsets[row+1])
		}
		groups.Members.Vertices = append(groups.Members.Vertices, batch.Members.Vertices...)
	}
	return groups, nil
}

// appendUnusual adds a batch to a column that has so many of its rows done. The column stays nil while
// all its values are the usual one.
func appendUnusual[T comparable](column, batch []T, usual T, done, rows int) []T {
	if column == nil {
		if !slices.ContainsFunc(batch, func(value T) bool { return value != usual }) {
			return nil
		}
		column = slices.Repeat([]T{usual}, rows)[:done]
	}
	return append(column, batch...)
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
