// Package generate is the stage that draws random interactions from a model.
//
// Package synthetic draws the groups, which are emitted in batches. The rows depend only on the options
// and the seed. Only the labels and the model's own state are held. Their memory is estimated first, and a
// model that would exceed the budget is refused.
package generate

import (
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	var names []string
	for _, m := range models() {
		names = append(names, m.name)
	}
	return pipeline.Spec{
		Type:    "generate",
		Summary: "Draw random interactions from a model.",
		Doc: "- `planted` is a graph with dense groups. Its true groups are saved as `<id>_groups`.\n" +
			"- `flag` is the maximal cliques of a random graph.\n" +
			"- `manifold` glues each new simplex, which brings one new vertex, to a free face.\n" +
			"- `powerlaw` is groups with skewed sizes and skewed popularity, at times 0, `interval`, and so on.\n\n" +
			"Vertices are named 1, 2, 3 and so on.",
		Options: slices.Concat([]pipeline.Option{
			{Name: "model", Kind: pipeline.Text, Required: true, Choices: names, Doc: "What to draw."},
			{Name: "seed", Kind: pipeline.Int, Default: "1", Doc: "The same seed gives the same rows."},
		}, parameters()),
		Output: schemas.Interactions(),
		Sides:  []schemas.Schema{schemas.Planted()},
		New:    newStage,
	}
}

// plan is a model with its parameters checked.
type plan struct {
	vertices int
	groups   func(random *rand.Rand) iter.Seq[[]uint32]
	expected float64 // groups, for progress; zero if unknown
	bytes    float64 // roughly what drawing them holds; the rows themselves wait on disk
	cliques  float64 // expected groups, where no option bounds them
	interval int64   // between times; zero for no times
	starts   []int   // of the planted groups
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	all := models()
	chosen := all[slices.IndexFunc(all, func(m model) bool { return m.name == node.Text("model") })]
	for _, option := range parameters() {
		if node.Has(option.Name) && !slices.Contains(chosen.parameters, option.Name) {
			return pipeline.Stage{}, node.Errorf(option.Name, "the %s model has no %s; it takes %s",
				chosen.name, option.Name, strings.Join(chosen.parameters, ", "))
		}
	}
	p, err := chosen.plan(node)
	if err != nil {
		return pipeline.Stage{}, err
	}
	stage := pipeline.Stage{Run: func(ctx context.Context, job *pipeline.Job) error {
		return p.run(ctx, job, newRand(node, groupStream))
	}}
	if p.starts != nil {
		stage.Sides = []schemas.Schema{schemas.Planted()}
	}
	return stage, nil
}

// Each use of randomness has a stream of its own.
const (
	groupStream = iota
	sizeStream
)

func newRand(node *pipeline.Node, stream uint64) *rand.Rand {
	return rand.New(rand.NewPCG(uint64(node.Int("seed")), stream))
}

const batchRows = 1 << 14

func (p plan) run(ctx context.Context, job *pipeline.Job, random *rand.Rand) error {
	if err := p.checkMemory(job.Resources); err != nil {
		return err
	}
	first, err := p.declare(ctx, job)
	if err != nil {
		return err
	}
	var members schemas.Sets
	var done int64
	flush := func() error {
		err := job.Emit(ctx, p.interactions(members, first, done))
		done += int64(members.Len())
		members = schemas.Sets{Offsets: members.Offsets[:0], Vertices: members.Vertices[:0]}
		if job.Resources.Progress != nil && p.expected > 0 {
			job.Resources.Progress(done, max(done, int64(p.expected)))
		}
		return err
	}
	for group := range p.groups(random) {
		members.Append(group)
		if members.Len() == batchRows || len(members.Vertices) > 16*batchRows {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	if err := flush(); err != nil || p.starts == nil {
		return err
	}
	return p.emitTrueGroups(ctx, job, first)
}

// declare names the vertices 1, 2, 3 and so on, and returns the first one's number.
func (p plan) declare(ctx context.Context, job *pipeline.Job) (first uint32, err error) {
	var labels []string
	for lo := 0; lo < p.vertices; lo += batchRows {
		labels = labels[:0]
		for v := lo; v < min(lo+batchRows, p.vertices); v++ {
			labels = append(labels, strconv.Itoa(v+1))
		}
		next, err := job.Declare(ctx, labels)
		if err != nil {
			return 0, err
		}
		first = next - uint32(lo)
	}
	return first, nil
}

func (p plan) checkMemory(resources pipeline.Resources) error {
	pool := parallel.Pool(resources)
	if err := pool.Require(p.bytes + vertexBytes*float64(p.vertices)); err != nil {
		return fmt.Errorf("the model and its %d labels are %w, or make it smaller or sparser", p.vertices, err)
	}
	if err := pool.Require(p.cliques * cliqueBytes); err != nil {
		return fmt.Errorf("the model's %.3g or so cliques are %w, or make it smaller or sparser", p.cliques, err)
	}
	return nil
}

// interactions makes a table of the groups that follow the first done.
func (p plan) interactions(members schemas.Sets, first uint32, done int64) *schemas.Table {
	for i := range members.Vertices {
		members.Vertices[i] += first
	}
	rows := members.Len()
	absent := slices.Repeat([]bool{true}, rows)
	times := schemas.Column{Ints: make([]int64, rows)}
	for row := range times.Ints {
		times.Ints[row] = (done + int64(row)) * p.interval
	}
	if p.interval == 0 {
		times.Nulls = absent
	}
	table := schemas.NewTable(schemas.Interactions())
	table.Column("members").Sets = members
	*table.Column("time") = times
	table.Column("weight").Floats = slices.Repeat([]float64{1}, rows)
	*table.Column("group") = schemas.Column{Texts: make([]string, rows), Nulls: absent}
	return table
}

func (p plan) emitTrueGroups(ctx context.Context, job *pipeline.Job, first uint32) error {
	table := schemas.NewTable(schemas.Planted())
	numbers, members := table.Column("group"), &table.Column("members").Sets
	var group []uint32
	for g, end := range p.starts[1:] {
		group = group[:0]
		for v := p.starts[g]; v < end; v++ {
			group = append(group, first+uint32(v))
		}
		members.Append(group)
		numbers.Ints = append(numbers.Ints, int64(g+1))
		if len(members.Vertices) >= batchRows || end == p.vertices {
			if err := job.Emit(ctx, table); err != nil {
				return err
			}
			table.Reset()
		}
	}
	return nil
}
