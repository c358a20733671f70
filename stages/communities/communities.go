// Package communities is the stage that groups peeled cells into nested communities.
//
// Package community builds one hierarchy for each size of cell. Vertices are numbered by label first, so
// the communities' numbers do not depend on the order of the input. Strong communities use the index
// that peel shares, or else build it from the rows. The cells are held in memory, and any change recomputes
// the hierarchy.
package communities

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/community"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    stageutil.CommunitiesType,
		Summary: "Group the edges or simplices of each trussness and above into nested communities.",
		Doc: "A `weak` community at k is a connected component of the cells with trussness k or more. A `strong` one " +
			"joins two cells only through a triangle, rectangle or joist wholly among them, so strong communities can " +
			"share vertices: those are saved as `<id>_bridges`. With neither `k` nor `summits`, the whole hierarchy is listed.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Trussness().Name}}},
		Options: []pipeline.Option{
			{Name: stageutil.OptionConnect, Kind: pipeline.Text, Default: "weak", Choices: []string{"weak", stageutil.ConnectStrong}, Doc: "What joins two cells."},
			{Name: stageutil.OptionK, Kind: pipeline.Int, Min: new(1.0), Doc: "List only the communities at this trussness."},
			{Name: stageutil.OptionSummits, Kind: pipeline.Bool, Default: "false", Doc: "List only the communities that hold no tighter one."},
		},
		Output: schemas.Communities(),
		Sides:  []schemas.Schema{schemas.Bridges()},
		New:    newStage,
	}
}

type stage struct {
	stageutil.CommunityOptions
	measure measure.Measure
	strong  bool
	topOnly bool // the input lacks the lower levels
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	peel := node.Inputs[0]
	if peel.Type != stageutil.PeelType {
		return pipeline.Stage{}, node.Errorf("from", "communities must read a peel stage, which tells it the measure, and not %s", peel.ID)
	}
	kept := stageutil.ReadPeelOptions(peel)
	s := stage{
		measure: stageutil.ReadSupportOptions(peel.Inputs[0]).Measure, strong: node.Text(stageutil.OptionConnect) == stageutil.ConnectStrong,
		CommunityOptions: stageutil.ReadCommunityOptions(node), topOnly: kept.TopLevels > 0,
	}
	lowest := s.measure.Base() + 1
	switch {
	case kept.Top > 0:
		return pipeline.Stage{}, node.Errorf("from", "%s keeps only its top rows, which can cut a community in two; give it top_levels instead", peel.ID)
	case kept.Nontrivial && s.measure.Name == measure.Joist:
		return pipeline.Stage{}, node.Errorf("from", "%s leaves out the trivial simplices, which communities are made of too; give it keep: all", peel.ID)
	case s.strong && s.measure.Name == measure.Hop:
		return pipeline.Stage{}, node.Errorf(stageutil.OptionConnect, "the hop measure has no triangles or rectangles to join edges by; use connect: weak")
	case node.Has(stageutil.OptionK) && s.K < lowest:
		return pipeline.Stage{}, node.Errorf(stageutil.OptionK, "k must be at least %d, as trussness %d means no support in this measure", lowest, lowest-1)
	}
	built := pipeline.Stage{Run: s.run}
	if s.strong {
		built.Sides = []schemas.Schema{schemas.Bridges()}
	}
	return built, nil
}

// layer is the supported cells of one size or, if they came with an index, all of them.
type layer struct {
	cells     sets.List
	trussness []int64
	index     *community.Index
}

// indexed returns the index that came with the cells, if it numbers them as the rows do, and otherwise a new one.
func (l *layer) indexed(ctx context.Context, pool parallel.Pool) (*community.Index, error) {
	if l.index != nil && l.index.Holds(l.cells) {
		return l.index, nil
	}
	return community.NewIndex(ctx, pool, l.cells)
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	if err := s.reserve(ctx, job); err != nil {
		return err
	}
	layers, err := s.read(ctx, job.Inputs[0])
	if err != nil {
		return err
	}
	out := writer{job: job, next: 1}
	var highest int64
	for _, size := range slices.Sorted(maps.Keys(layers)) {
		top := slices.Max(layers[size].trussness)
		if top <= s.measure.Base() {
			continue
		}
		if err := s.emitHierarchy(ctx, &out, layers[size]); err != nil {
			return err
		}
		highest = max(highest, top)
		delete(layers, size)
	}
	if s.K > highest && highest > 0 {
		job.Noticef("there is no community at k = %d, as the highest trussness is %d", s.K, highest)
	}
	return nil
}

// reserve covers the cells of all layers, and the hierarchy of the largest.
func (s stage) reserve(ctx context.Context, job *pipeline.Job) error {
	input, base := job.Inputs[0], s.measure.Base()
	indexes, _ := pipeline.Shared[community.Indexes](input)
	var counts []float64 // by size
	err := stageutil.EachBatch(ctx, input, []string{"size", "trussness"}, func(batch *schemas.Table) error {
		trussness := batch.Column("trussness").Ints
		for row, size := range batch.Column("size").Ints {
			if missing := int(size) + 1 - len(counts); missing > 0 {
				counts = append(counts, make([]float64, missing)...)
			}
			if trussness[row] > base || s.strong && indexes[int(size)] != nil {
				counts[size]++
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	var cells, layers, hierarchy float64
	for size, count := range counts {
		cellBytes := 40 + 8*size
		if s.strong {
			cellBytes += 16 + 12*size
		}
		cells, layers, hierarchy = cells+count, layers+count*float64(15+5*size), max(hierarchy, count*float64(cellBytes))
	}
	return stageutil.Reserve(job, stageutil.Need{Now: layers + hierarchy + 16*float64(len(job.Labels)), Later: hierarchy / 4}, cells, "supported simplices")
}

func (s stage) read(ctx context.Context, input pipeline.Input) (map[int64]*layer, error) {
	layers, base := map[int64]*layer{}, s.measure.Base()
	var indexes community.Indexes
	if s.strong {
		indexes, _ = pipeline.Shared[community.Indexes](input)
	}
	for batch, err := range input.Batches("simplex", "size", "trussness") {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		cells, sizes := batch.Column("simplex").Sets, batch.Column("size").Ints
		for row, trussness := range batch.Column("trussness").Ints {
			if trussness <= base && indexes[int(sizes[row])] == nil {
				continue
			}
			l := layers[sizes[row]]
			if l == nil {
				l = &layer{index: indexes[int(sizes[row])]}
				layers[sizes[row]] = l
			}
			l.cells.Append(cells.At(row))
			l.trussness = append(l.trussness, trussness)
		}
	}
	return layers, nil
}

func (s stage) emitHierarchy(ctx context.Context, out *writer, l *layer) error {
	pool := parallel.Pool(out.job.Resources)
	cells, original := l.cells.Dense(out.job.Ranks())
	linker := community.ByVertex(cells)
	if s.strong {
		index, err := l.indexed(ctx, pool)
		if err != nil {
			return err
		}
		linker = s.measure.Strong(index)
	}
	floor := s.measure.Base() + 1
	if s.topOnly {
		floor = slices.Min(l.trussness)
	}
	if s.K != 0 && s.K < floor {
		out.job.Noticef("k = %d is below the levels that top_levels keeps, which start at %d", s.K, floor)
	}
	hierarchy, err := community.Build(ctx, pool, cells, l.trussness, floor, linker)
	if err != nil {
		return err
	}
	listed, err := hierarchy.List(ctx, pool, func(c community.Community) bool {
		return (c.Summit || !s.Summits) && (s.K == 0 || c.Low <= s.K && s.K <= c.High)
	})
	if err != nil {
		return err
	}
	out.size, out.original = int64(cells.Size(0)), original
	err = out.communities(ctx, listed)
	if err == nil && s.strong {
		err = out.bridges(ctx, hierarchy.Bridges(listed))
	}
	out.next += int64(len(hierarchy.Communities))
	return err
}
