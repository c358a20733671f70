// Package roles is the stage that counts how often each vertex has each role in each simplet.
//
// Package census counts by formulas, on every core. The work is estimated first, and refused if it exceeds
// max_work. Rows are written a block of vertices at a time, by falling degree and then by label, and any
// change recomputes them.
package roles

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/census"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "roles",
		Summary: "Count how often each vertex has each role in each simplet of one size.",
		Doc: "A role is a place in a simplet, named by the first letter that the vertex can take: in `ABC AD` the hub is `A`, " +
			"its two partners are both `B`, and the tail is `D`. The counts are exact, and come from formulas.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}},
		Options: []pipeline.Option{
			{Name: "size", Kind: pipeline.Int, Default: "4", Min: new(3.0), Max: new(4.0), Doc: "Vertices in a simplet."},
			{Name: "max_work", Kind: pipeline.Float, Default: "1e11", Min: new(1.0), Doc: "Refuse to start if the count would take more steps than this."},
		},
		Output: schemas.Roles(),
		New: func(node *pipeline.Node) (pipeline.Stage, error) {
			return pipeline.Stage{Run: stage{size: node.Int("size"), maxWork: node.Float("max_work")}.run}, nil
		},
	}
}

type stage struct {
	size    int
	maxWork float64
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	vertexBytes, edgeBytes := census.RoleBytes(s.size, job.Resources.Threads)
	indexed, err := stageutil.IndexFacets(ctx, job, job.Ranks(), func(n stageutil.Size) stageutil.Need {
		return stageutil.Need{Now: vertexBytes * n.Vertices, Later: 2 * edgeBytes * n.Edges()} // as much again for the triangles
	})
	if err != nil {
		return err
	}
	edges := float64(len(indexed.Higher.Vertices))
	if err := stageutil.Reserve(job, stageutil.Need{Now: edgeBytes * edges, Later: edgeBytes * edges}, edges, "edges"); err != nil {
		return err
	}
	if steps := census.RoleSteps(indexed, s.size); steps > s.maxWork {
		return fmt.Errorf("the roles of size %d would take about %.1e steps, and max_work is %g: raise it, or leave out %s with a filter stage and max_size",
			s.size, steps, s.maxWork, hint.LargestGroup(job.Hint, indexed.Facets.MaxSize()))
	}
	counter, err := census.NewRoleCounter(ctx, parallel.Pool(job.Resources), indexed, s.size)
	if err != nil {
		return err
	}
	return emit(ctx, job, counter, indexed.Original)
}

// emit writes the counts of the counter's vertices, which have these numbers in the pipeline.
func emit(ctx context.Context, job *pipeline.Job, counter *census.RoleCounter, vertices []uint32) error {
	const blockVertices = 1 << 10
	roles, rows := namedRoles(counter.Roles()), schemas.NewTable(schemas.Roles())
	vertex, simplet, letter, count := rows.Column("vertex"), rows.Column("simplet"), rows.Column("role"), rows.Column("count")
	counts := make([]uint64, min(blockVertices, len(vertices))*len(roles))
	first, emitted := 0, 0
	for block := range slices.Chunk(vertices, blockVertices) {
		err := parallel.Pool(job.Resources).Quiet().Try(ctx, len(block), 64, func(_, lo, hi int) error {
			for i := lo; i < hi; i++ {
				if err := counter.Count(first+i, counts[i*len(roles):][:len(roles)]); err != nil {
					return fmt.Errorf("vertex %q: %w; use size: 3", job.Labels[block[i]], err)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		rows.Reset()
		for i, v := range block {
			for _, role := range roles {
				if n := counts[i*len(roles)+role.place]; n != 0 {
					vertex.Texts, simplet.Texts = append(vertex.Texts, job.Labels[v]), append(simplet.Texts, role.simplet)
					letter.Texts, count.Ints = append(letter.Texts, role.letter), append(count.Ints, int64(n))
				}
			}
		}
		if err := job.Emit(ctx, rows); err != nil {
			return err
		}
		first, emitted = first+len(block), emitted+rows.Len()
	}
	if emitted == 0 {
		job.Noticef("no %d vertices are connected, so no vertex has a role of that size", counter.Roles()[0].Simplet.Size())
	}
	return nil
}

type namedRole struct {
	simplet, letter string
	place           int // among a vertex's counts
}

// namedRoles returns the roles in the order of their names.
func namedRoles(roles []census.Role) []namedRole {
	named := make([]namedRole, len(roles))
	for place, role := range roles {
		named[place] = namedRole{role.Simplet.String(), role.Letter(), place}
	}
	slices.SortFunc(named, func(a, b namedRole) int {
		return cmp.Or(cmp.Compare(a.simplet, b.simplet), cmp.Compare(a.letter, b.letter))
	})
	return named
}
