package graph

import (
	"context"
	"regexp"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// tracker passes changes through the same steps as a full pass: distinct, then one kind of graph.
type tracker struct {
	sameMembers *incremental.Classes // the groups with the same members, if they count once
	clique      *incremental.Clique
	numbered    *incremental.Classes // in a bipartite graph, the groups that are numbered to tell them apart
	// reserved matches the labels that make a full pass name every group's vertex another way.
	reserved *regexp.Regexp
}

func (s stage) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	t := &tracker{}
	var kernels []incremental.Tracker
	if s.distinct {
		t.sameMembers = &incremental.Classes{}
		kernels = append(kernels, t.sameMembers)
	}
	if s.bipartite {
		t.numbered, t.reserved = &incremental.Classes{ByName: true}, regexp.MustCompile(`^_*group[:@#]`)
		kernels = append(kernels, t.numbered)
	} else {
		t.clique = &incremental.Clique{}
		kernels = append(kernels, t.clique)
	}
	return stageutil.Update(t.step), stageutil.Resume(job, func() error { return t.build(ctx, s, job, previous) }, kernels...)
}

func (t *tracker) build(ctx context.Context, s stage, job *pipeline.Job, previous pipeline.Input) error {
	if err := stageutil.ReserveTracker(job, func(n stageutil.Size) float64 { return 48 * (n.Sets + float64(previous.Len())) }); err != nil {
		return err
	}
	groups, err := s.readGroups(job)
	if err != nil {
		return err
	}
	if s.distinct {
		if err := t.sameMembers.Build(ctx, groups); err != nil {
			return err
		}
		groups = groups.Distinct()
	}
	if s.bipartite {
		if t.hasReservedLabel(groups) {
			return pipeline.ErrFullPass
		}
		return t.numbered.Build(ctx, groups)
	}
	edges, err := previous.Table()
	if err != nil {
		return err
	}
	return t.clique.Build(ctx, groups, incremental.Edges{Ends: stageutil.Simplices(edges), Weights: edges.Column("weight").Floats})
}

func (t *tracker) step(ctx context.Context, job *pipeline.Job, addedRows, removedRows *schemas.Table) (*schemas.Table, *schemas.Table, error) {
	added, err := groupsOf(addedRows, job.Labels)
	if err != nil {
		return nil, nil, err
	}
	removed, err := groupsOf(removedRows, job.Labels)
	if err != nil {
		return nil, nil, err
	}
	if t.sameMembers != nil {
		before, after, err := t.sameMembers.Update(ctx, added, removed)
		if err != nil {
			return nil, nil, err
		}
		added, removed = after.Distinct(), before.Distinct()
	}
	var appeared, gone incremental.Edges
	if t.clique != nil {
		appeared, gone, err = t.clique.Update(ctx, added, removed)
	} else {
		appeared, gone, err = t.updateBipartite(ctx, job, added, removed)
	}
	if err != nil {
		return nil, nil, err
	}
	return edgeTable(appeared.Ends, appeared.Weights), edgeTable(gone.Ends, gone.Weights), nil
}

func (t *tracker) updateBipartite(ctx context.Context, job *pipeline.Job, added, removed projection.Groups) (appeared, gone incremental.Edges, err error) {
	if t.hasReservedLabel(added) {
		return appeared, gone, pipeline.ErrFullPass
	}
	before, after, err := t.numbered.Update(ctx, added, removed)
	if err != nil {
		return appeared, gone, err
	}
	oldGroups, newGroups := label(before), label(after)
	if appeared, err = newGroups.edgesNotIn(ctx, job, oldGroups); err != nil {
		return appeared, gone, err
	}
	gone, err = oldGroups.edgesNotIn(ctx, job, newGroups)
	return appeared, gone, err
}

func (t *tracker) hasReservedLabel(groups projection.Groups) bool {
	return slices.ContainsFunc(groups.Members.Vertices, func(v uint32) bool {
		text := groups.Labels[v]
		return text != "" && (text[0] == '_' || text[0] == 'g') && t.reserved.MatchString(text)
	})
}

// labelled is some groups with the labels of their own vertices.
type labelled struct {
	projection.Groups
	vertices []string
	byVertex map[string]int
}

func label(groups projection.Groups) labelled {
	l := labelled{Groups: groups, vertices: groups.VertexLabels(), byVertex: map[string]int{}}
	for i, vertex := range l.vertices {
		l.byVertex[vertex] = i
	}
	return l
}

// edgesNotIn returns the edges of the groups that the other list lacks, or has in another form.
func (l labelled) edgesNotIn(ctx context.Context, job *pipeline.Job, other labelled) (edges incremental.Edges, err error) {
	var differing projection.Groups
	var vertices []string
	for i, vertex := range l.vertices {
		j, found := other.byVertex[vertex]
		if !found || l.Weights[i] != other.Weights[j] || !slices.Equal(l.Members.At(i), other.Members.At(j)) {
			differing.Members.Append(l.Members.At(i))
			differing.Weights, vertices = append(differing.Weights, l.Weights[i]), append(vertices, vertex)
		}
	}
	first, err := job.Declare(ctx, vertices)
	edges.Ends, edges.Weights = differing.Bipartite(first)
	return edges, err
}
