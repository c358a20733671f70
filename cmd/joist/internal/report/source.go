package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// windowColumn is the partition column that holds a time.
const windowColumn = "window"

// source is the epoch that a report is about.
type source struct {
	lake      *lake.Lake
	commit    *lake.Commit
	plainName func(simplet string) string
}

type table struct{ lake.Table }

// tablesOf returns the tables that have rows and all of a schema's columns.
func (s *source) tablesOf(schema schemas.Schema) []table {
	var found []table
	for _, t := range s.commit.Tables {
		lacks := func(want schemas.Field) bool {
			i := t.Schema.Index(want.Name)
			return i < 0 || t.Schema.Fields[i].Kind != want.Kind
		}
		if t.Rows > 0 && t.Schema.Name == schema.Name && !slices.ContainsFunc(schema.Fields, lacks) {
			found = append(found, table{t})
		}
	}
	return found
}

// tableOf returns a stage's table of one schema, if it is saved and has rows.
func (s *source) tableOf(stage string, schema schemas.Schema) (table, bool) {
	for _, t := range s.tablesOf(schema) {
		if t.Stage == stage {
			return t, true
		}
	}
	return table{}, false
}

func (s *source) stage(id string) lake.Stage {
	for _, stage := range s.commit.Stages {
		if stage.ID == id {
			return stage
		}
	}
	return lake.Stage{}
}

// upstream returns the nearest stage of a type along the first inputs, or the zero Stage.
func (s *source) upstream(t table, stageType string) lake.Stage {
	stage := s.stage(t.Stage)
	for range s.commit.Stages {
		if stage.Type == stageType {
			return stage
		}
		if len(stage.From) > 0 {
			stage = s.stage(stage.From[0])
		}
	}
	return lake.Stage{}
}

// batch is some rows of a table, with access to columns by name.
type batch struct {
	*schemas.Table
	partitions []string
}

func (s *source) scan(ctx context.Context, t table, visit func(batch)) error {
	for rows, err := range s.lake.Read(ctx, t.Table) {
		if err != nil {
			return err
		}
		visit(batch{rows, t.Partitions})
	}
	return nil
}

func (b batch) ints(column string) []int64 { return b.Column(column).Ints }

// number returns a value of either numeric kind, and reports false for a null.
func number(values *schemas.Column, row int) (float64, bool) {
	if len(values.Ints) > 0 {
		return float64(values.Ints[row]), !values.IsNull(row)
	}
	return values.Floats[row], !values.IsNull(row)
}

func (b batch) names(column string, row int) []string { return b.Names(b.Schema.Index(column), row) }

// partition tells a table's partitions apart. It is zero in a table that has none.
type partition struct {
	name            string
	window, replica int64
}

func (b batch) partition(row int) (p partition) {
	for _, column := range b.partitions {
		switch values := b.Column(column); {
		case len(values.Texts) > 0:
			p.name = values.Texts[row]
		case column == windowColumn:
			p.window = values.Ints[row]
		default:
			p.replica = values.Ints[row]
		}
	}
	return p
}

func (p partition) compare(q partition) int {
	return cmp.Or(cmp.Compare(p.window, q.window), cmp.Compare(p.replica, q.replica), cmp.Compare(p.name, q.name))
}

func (t table) windowed() bool { return slices.Contains(t.Partitions, windowColumn) }

// describe names a partition, as in "window 600, replica 2".
func (t table) describe(p partition) string {
	parts := make([]string, len(t.Partitions))
	for i, column := range t.Partitions {
		switch {
		case p.name != "" && i == 0: // only a source gives names
			parts[i] = column + " " + visible(p.name)
		case column == windowColumn:
			parts[i] = column + " " + t.timeText(p.window)
		default:
			parts[i] = fmt.Sprint(column, " ", p.replica)
		}
	}
	return strings.Join(parts, ", ")
}

// pooled says how a table's partitions were put together, or nothing if it has none.
func (t table) pooled(how string) string {
	if len(t.Partitions) == 0 {
		return ""
	}
	return fmt.Sprintf("%s over all %ss.", how, strings.Join(t.Partitions, "s and "))
}
