package pipeline

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// harness runs pipelines of a few small stages on one lake, and counts their jobs.
type harness struct {
	t       *testing.T
	dir     string
	options RunOptions
	extra   []Spec

	mutex   sync.Mutex
	jobs    map[string]int // in the last run, by stage id
	notices string
}

func newHarness(t *testing.T) *harness { return &harness{t: t, dir: t.TempDir()} }

func tallySchema() schemas.Schema {
	return schemas.Schema{Name: "tally", Version: 1, Fields: []schemas.Field{{Name: "rows", Kind: schemas.Int}}}
}

func (b *harness) specs(feed <-chan Interaction) []Spec {
	interactions := []Port{{Accepts: []string{"interactions"}}}
	counted := func(node *Node, run func(context.Context, *Job, *schemas.Table) error) func(context.Context, *Job) error {
		return func(ctx context.Context, job *Job) error {
			b.mutex.Lock()
			b.jobs[node.ID]++
			b.mutex.Unlock()
			rows, err := job.Inputs[0].Table()
			if err != nil {
				return err
			}
			return run(ctx, job, rows)
		}
	}
	return append(b.extra, Feed("feed", feed), Spec{
		Type: "large", Inputs: interactions, Output: schemas.Interactions(),
		Options: []Option{{Name: "min_size", Kind: Int, Default: "2", Min: new(1.0)}},
		New: func(node *Node) (Stage, error) {
			return Stage{RowWise: true, Run: counted(node, func(ctx context.Context, job *Job, rows *schemas.Table) error {
				return job.Emit(ctx, rows.Filter(func(row int) bool { return len(rows.Columns[0].Sets.At(row)) >= node.Int("min_size") }))
			})}, nil
		},
	}, Spec{
		Type: "by_size", Inputs: interactions, Output: schemas.Interactions(),
		New: func(node *Node) (Stage, error) {
			return Stage{RowWise: true, Adds: "arity", Run: counted(node, func(ctx context.Context, job *Job, rows *schemas.Table) error {
				for row := range rows.Len() {
					one := rows.Filter(func(other int) bool { return other == row })
					if err := job.Partition(int64(len(one.Columns[0].Sets.At(0)))).Emit(ctx, one); err != nil {
						return err
					}
				}
				return nil
			})}, nil
		},
	}, Spec{
		Type: "tally", Inputs: []Port{{Accepts: []string{"interactions", "tally"}, Repeats: true}}, Output: tallySchema(),
		Options: []Option{{Name: "over", Kind: List, Choices: []string{"arity"}}, {Name: "note", Kind: Text}},
		New: func(node *Node) (Stage, error) {
			return Stage{Gathers: node.List("over"), Run: counted(node, func(ctx context.Context, job *Job, _ *schemas.Table) error {
				var total int64
				for _, input := range job.Inputs {
					total += int64(input.Len())
				}
				return job.Emit(ctx, &schemas.Table{Schema: tallySchema(), Columns: []schemas.Column{{Ints: []int64{total}}}})
			})}, nil
		},
	})
}

// withStage adds a type of stage, "custom", that reads and writes interactions.
func (b *harness) withStage(stage Stage) *harness {
	b.extra = []Spec{{
		Type: "custom", Inputs: []Port{{Accepts: []string{"interactions"}}}, Output: schemas.Interactions(),
		New: func(*Node) (Stage, error) { return stage, nil },
	}}
	return b
}

func (b *harness) build(text string, feed <-chan Interaction) (*Pipeline, error) {
	path := filepath.Join(b.dir, "p.yaml")
	must(b.t, os.WriteFile(path, []byte(text), 0o666))
	config, err := Load(path)
	if err != nil {
		return nil, err
	}
	return New(config, b.specs(feed))
}

const header = "version: 1\noutput: lake\nstages:\n- {id: in, type: feed}\n"

// try feeds groups, each written as its members with spaces between, to a pipeline file.
func (b *harness) try(ctx context.Context, text string, groups ...string) error {
	feed := make(chan Interaction, len(groups))
	for _, group := range groups {
		feed <- Interaction{Members: strings.Fields(group)}
	}
	close(feed)
	p, err := b.build(text, feed)
	must(b.t, err)
	b.jobs, b.notices = map[string]int{}, ""
	options := b.options
	options.Observe = func(event Event) {
		if event.Kind == Notice {
			b.notices += event.Text + "\n"
		}
	}
	return p.Run(ctx, options)
}

func (b *harness) run(text string, groups ...string) {
	b.t.Helper()
	must(b.t, b.try(b.t.Context(), text, groups...))
}

func (b *harness) lake() *lake.Lake {
	opened, err := lake.Open(filepath.Join(b.dir, "lake"))
	must(b.t, err)
	return opened
}

func (b *harness) wantEpochs(want ...int64) {
	b.t.Helper()
	if got, err := b.lake().Epochs(b.t.Context()); err != nil || !slices.Equal(got, want) {
		b.t.Fatalf("the lake has the epochs %v, want %v: %v", got, want, err)
	}
}

func (b *harness) wantJobs(want map[string]int) {
	b.t.Helper()
	if fmt.Sprint(b.jobs) != fmt.Sprint(want) {
		b.t.Fatalf("the jobs were %v, want %v", b.jobs, want)
	}
}

func (b *harness) latest() *lake.Commit {
	b.t.Helper()
	commit, err := b.lake().Latest(b.t.Context())
	must(b.t, err)
	return commit
}

// wantRows compares the first column and the partition columns of a table in the lake.
func (b *harness) wantRows(commit *lake.Commit, name string, want ...string) {
	b.t.Helper()
	table, _ := commit.Table(name)
	var got []string
	for batch, err := range b.lake().Read(b.t.Context(), table) {
		must(b.t, err)
		for row := range batch.Len() {
			text := batch.Text(0, row)
			for _, column := range table.Partitions {
				text += "@" + batch.Text(batch.Schema.Index(column), row)
			}
			got = append(got, text)
		}
	}
	slices.Sort(got)
	want = slices.Sorted(slices.Values(want))
	if !slices.Equal(got, want) || table.Rows != int64(len(want)) {
		b.t.Fatalf("epoch %d of %s has %d rows, %.80q; want %.80q", commit.Epoch, name, table.Rows, got, want)
	}
}
