// Package mine is the stage that finds frequent simplets.
//
// Package frequent grows candidates in rounds, and extends only those that are frequent, as support never
// rises when a simplet grows. Each round's candidates are shared among the workers, each of which holds
// the whole complex. The cost rises steeply with max_size and as min_support falls.
package mine

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/frequent"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "mine",
		Summary: "Find the simplets that occur all over the complex.",
		Doc: "A simplet occurs wherever its faces can be mapped to faces, whatever else is there. Its support is " +
			"the fewest vertices that can play any one of its roles. Give `min_support`, `top` or both.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}},
		Options: []pipeline.Option{
			{Name: "min_support", Kind: pipeline.Text, Doc: "The least support: a number of vertices, or a share of them such as 0.25 or 25%."},
			{Name: "max_size", Kind: pipeline.Int, Default: "4", Min: new(2.0), Max: new(float64(simplet.MaxSize)),
				Doc: "The most vertices in a simplet."},
			{Name: "min_dimension", Kind: pipeline.Int, Default: "1", Min: new(1.0), Max: new(float64(simplet.MaxSize - 1)),
				Doc: "Leave out simplets of lower dimension; 2 asks for at least a filled triangle."},
			{Name: "exact", Kind: pipeline.Bool, Default: "false", Doc: "Find each support, and not just a proof that it is high enough."},
			{Name: "top", Kind: pipeline.Int, Min: new(1.0), Doc: "Keep this many simplets of highest support. Implies exact."},
			{Name: "images", Kind: pipeline.Bool, Default: "false", Doc: "Also save which vertices play which role. Implies exact."},
		},
		Output: schemas.Frequent(),
		Sides:  []schemas.Schema{schemas.Images()},
		New:    newStage,
	}
}

type stage struct {
	options   frequent.Options
	threshold frequent.Threshold
	// partitioned is set when there are many jobs, some of which may find nothing.
	partitioned bool
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	s := stage{partitioned: len(node.Inputs[0].Partitions()) > 0, options: frequent.Options{
		MaxSize: node.Int("max_size"), MinDimension: node.Int("min_dimension"),
		Exact: node.Bool("exact"), Top: node.Int("top"), Images: node.Bool("images"),
	}}
	if node.Has("min_support") {
		var err error
		if s.threshold, err = frequent.ParseThreshold(node.Text("min_support")); err != nil {
			return pipeline.Stage{}, node.Errorf("min_support", "min_support %v", err)
		}
	} else if !node.Has("top") {
		return pipeline.Stage{}, node.Errorf("", "it needs min_support (as in 100 or 25%%) or top (as in 20)")
	}
	if dimension := s.options.MinDimension; dimension >= s.options.MaxSize {
		return pipeline.Stage{}, node.Errorf("min_dimension",
			"a simplet of dimension %d has at least %d vertices: raise max_size, or lower min_dimension", dimension, dimension+1)
	}
	configured := pipeline.Stage{Run: s.run, Divide: divide}
	if s.options.Images {
		configured.Sides = []schemas.Schema{schemas.Images()}
	}
	return configured, nil
}

func readComplex(job *pipeline.Job) (*frequent.Complex, error) {
	facets, err := stageutil.ReadFacets(job, func(n stageutil.Size) stageutil.Need {
		const roleSets = 512 // about as many as are held at size 4, each a bit for each vertex
		return stageutil.Need{Now: frequent.Bytes(n.Sets, n.Members, n.Vertices) + 12*n.Bound, Later: roleSets / 8 * n.Vertices}
	})
	if err != nil {
		return nil, err
	}
	return frequent.NewComplex(facets), nil
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	c, err := readComplex(job)
	if err != nil {
		return err
	}
	options := s.options
	options.MinSupport = s.threshold.Among(c.Vertices())
	if job.Workers() > 0 {
		options.Examine = scatter(job, c)
	}
	patterns, err := frequent.Mine(ctx, parallel.Pool(job.Resources), c, options)
	if err != nil {
		return err
	}
	if len(patterns) == 0 && !s.partitioned {
		explainEmptyResult(job, options, c.Vertices())
	}
	if options.Images {
		if err := emitImages(ctx, job, c, patterns); err != nil {
			return err
		}
	}
	return job.Emit(ctx, table(patterns))
}

// explainEmptyResult says why no simplet was found.
func explainEmptyResult(job *pipeline.Job, options frequent.Options, vertices int) {
	switch {
	case vertices == 0: // the stage that had no rows has reported it
	case options.MinSupport > vertices:
		job.Noticef("min_support is %d, but there are only %d vertices, so nothing can be frequent: lower it, or give a share such as 50%%",
			options.MinSupport, vertices)
	case options.MinSupport == 1:
		job.Noticef("no simplet of dimension %d or more occurs among the %d vertices", options.MinDimension, vertices)
	default:
		job.Noticef("no simplet of dimension %d or more has a support of %d among the %d vertices",
			options.MinDimension, options.MinSupport, vertices)
	}
}

func table(patterns []frequent.Pattern) *schemas.Table {
	rows := schemas.NewTable(schemas.Frequent())
	name, size, dimension, support := rows.Column("simplet"), rows.Column("size"), rows.Column("dimension"), rows.Column("support")
	for _, pattern := range patterns {
		name.Texts = append(name.Texts, pattern.Word.String())
		size.Ints = append(size.Ints, int64(pattern.Word.Size()))
		dimension.Ints = append(dimension.Ints, int64(pattern.Word.Dimension()))
		support.Ints = append(support.Ints, int64(pattern.Support))
	}
	return rows
}

func emitImages(ctx context.Context, job *pipeline.Job, c *frequent.Complex, patterns []frequent.Pattern) error {
	const batchVertices = 1 << 18
	rows := schemas.NewTable(schemas.Images())
	for _, pattern := range patterns {
		name, role, members, count := rows.Column("simplet"), rows.Column("role"), rows.Column("members"), rows.Column("count")
		for r := range pattern.Word.Size() {
			image := c.Image(pattern, r)
			name.Texts = append(name.Texts, pattern.Word.String())
			role.Texts = append(role.Texts, simplet.Face(1<<r).String())
			members.Sets.Append(image)
			count.Ints = append(count.Ints, int64(len(image)))
		}
		if len(members.Sets.Vertices) >= batchVertices {
			if err := job.Emit(ctx, rows); err != nil {
				return err
			}
			rows = schemas.NewTable(schemas.Images())
		}
	}
	return job.Emit(ctx, rows)
}
