package communities

import (
	"context"
	"iter"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/truss/community"
)

// batchValues is about how many members, or bridges, go into one table.
const batchValues = 1 << 18

// writer emits the hierarchy of one size after another.
type writer struct {
	job      *pipeline.Job
	next     int64    // the number of this size's first community
	size     int64    // of its cells
	original []uint32 // the pipeline's number for each of its vertices
}

func (w *writer) communities(ctx context.Context, listed []community.Listed) error {
	table := schemas.NewTable(schemas.Communities())
	var members []uint32
	for _, c := range listed {
		members = members[:0]
		for _, v := range c.Members {
			members = append(members, w.original[v])
		}
		parent := w.next + int64(c.Parent)
		if c.Parent == community.None {
			parent = 0
			table.Column("parent").SetNull(table.Len())
		}
		w.appendRange(table, &c)
		appendInt(table, "parent", parent)
		appendInt(table, "size", w.size)
		appendInt(table, "edges", int64(c.Cells))
		table.Column("members").Sets.Append(members)
		table.Column("summit").Bools = append(table.Column("summit").Bools, c.Summit)
		if len(table.Column("members").Sets.Vertices) >= batchValues {
			if err := w.flush(ctx, table); err != nil {
				return err
			}
		}
	}
	return w.flush(ctx, table)
}

func (w *writer) bridges(ctx context.Context, bridges iter.Seq2[*community.Listed, uint32]) error {
	table := schemas.NewTable(schemas.Bridges())
	vertices := table.Column("vertex")
	for c, v := range bridges {
		vertices.Texts = append(vertices.Texts, w.job.Labels[w.original[v]])
		w.appendRange(table, c)
		if len(vertices.Texts) >= batchValues {
			if err := w.flush(ctx, table); err != nil {
				return err
			}
		}
	}
	return w.flush(ctx, table)
}

// appendRange fills the columns that both tables have.
func (w *writer) appendRange(table *schemas.Table, c *community.Listed) {
	appendInt(table, "community", w.next+int64(c.Number))
	appendInt(table, "k_min", c.Low)
	appendInt(table, "k_max", c.High)
}

func (w *writer) flush(ctx context.Context, table *schemas.Table) error {
	defer clear(table.Columns)
	return w.job.Emit(ctx, table)
}

func appendInt(table *schemas.Table, name string, value int64) {
	column := table.Column(name)
	column.Ints = append(column.Ints, value)
}
