package pipeline

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

// numbering extends each interaction with its place, and leaves out the last few if told to.
func numbering(leftOut int) Stage {
	schema := schemas.Interactions().With(schemas.Field{Name: "place", Kind: schemas.Int})
	return Stage{Extends: true, Output: schema, Run: func(ctx context.Context, job *Job) error {
		rows, err := job.Inputs[0].Table()
		if err != nil {
			return err
		}
		places := make([]int64, rows.Len())
		for i := range places {
			places[i] = int64(i)
		}
		rows.Schema, rows.Columns = schema, append(rows.Columns, schemas.Column{Ints: places})
		return job.Emit(ctx, rows.Filter(func(row int) bool { return row < len(places)-leftOut }))
	}}
}

const (
	unextended = header + "- {id: big, type: large, from: in}\n"
	extended   = unextended + "- {id: numbered, type: custom, from: big}\n"
)

func TestExtendedTableSharesItsStateAndKeepsItsOrder(t *testing.T) {
	groups := make([]string, 2*minPartRows+5)
	for i := range groups {
		groups[i] = "a " + strconv.Itoa(i)
	}
	var large []string // a row of more than one message
	for i := range 300_000 {
		large = append(large, strconv.Itoa(i))
	}
	groups[7] = strings.Join(large, " ")
	b := newHarness(t).withStage(numbering(0))
	b.options.Threads = 2
	b.run(extended, groups...)
	commit := b.latest()
	table, _ := commit.Table("numbered")
	if len(table.Files) != 2 || !slices.Equal(commit.State["big"], commit.State["numbered"]) {
		t.Fatalf("the table has the files %+v, and the state is %+v", table.Files, commit.State)
	}
	var next int64
	for batch, err := range b.lake().Read(t.Context(), table) {
		must(t, err)
		for _, place := range batch.Column("place").Ints {
			if place != next {
				t.Fatalf("row %d is the %dth", next, place)
			}
			next++
		}
	}
	if next != int64(len(groups)) {
		t.Fatalf("%d rows were saved, of %d", next, len(groups))
	}
}

func TestTableOutlivesTheStageThatExtendedIt(t *testing.T) {
	b := newHarness(t).withStage(numbering(0))
	b.run(extended, "a b", "c")
	b.run(extended, "b c")
	b.run(unextended, "c d")
	b.run(unextended, "d e")
	b.wantRows(b.latest(), "big", "a b", "b c", "c d", "d e")
	if b.notices != "" {
		t.Fatalf("the notices were %q", b.notices)
	}
}

func TestStageThatFailsToExtendCommitsNothing(t *testing.T) {
	b := newHarness(t).withStage(numbering(1))
	if err := b.try(t.Context(), extended, "a b", "b c"); err == nil || !strings.Contains(err.Error(), "must extend each of the 2 rows") {
		t.Fatalf("the error is %v", err)
	}
	b.wantEpochs()
}
