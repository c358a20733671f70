package pipeline

import (
	"context"
	"slices"
	"strconv"
	"sync"

	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// This file serves the partition columns that hold text. See Stage.AddsText.

// holdsText reports whether one of the node's partition columns is of text.
func (n *Node) holdsText(column string) bool {
	if n.stage.Adds == column {
		return n.stage.AddsText
	}
	return slices.ContainsFunc(n.Inputs, func(input *Node) bool {
		return slices.Contains(input.Partitions(), column) && input.holdsText(column)
	})
}

// partitionFields describes the partition columns of one of the node's tables.
func (n *Node) partitionFields(table int) (fields []schemas.Field) {
	if table > 0 && n.stage.AddsText {
		return nil
	}
	for _, column := range n.Partitions() {
		field := schemas.Field{Name: column, Kind: schemas.Int}
		if n.holdsText(column) {
			field.Kind = schemas.Text
		}
		fields = append(fields, field)
	}
	return fields
}

func fieldNames(fields []schemas.Field) (names []string) {
	for _, field := range fields {
		names = append(names, field.Name)
	}
	return names
}

// PartitionText returns the value of a partition column as text, whether it is a name or a number, if
// the input is one partition and has that column.
func (in Input) PartitionText(column string) (text string, ok bool) {
	value, ok := in.Partition(column)
	if ok && in.node.holdsText(column) {
		return in.names.Find(value, in.labels), true
	}
	return strconv.FormatInt(value, 10), ok
}

// Rows that go to many partitions are gathered, as a message for every few would cost more than the rows.
const (
	gatherRows    = 4096    // of one partition
	gatherAllRows = 1 << 20 // of all together
)

// scatter holds a source's rows on their way to partitions with names.
type scatter struct {
	scatterMutex sync.Mutex
	pending      map[scatterKey]*schemas.Table
	rows         int
}

type scatterKey struct {
	name string
	op   schemas.Op
}

// namesPartitions reports whether a table is the main one of a source that adds a column of text, with that column.
func (s *sender) namesPartitions(table *schemas.Table) bool {
	stage := &s.node.stage
	return stage.AddsText && table.Schema.Equal(stage.Output.With(s.node.partitionFields(0)...))
}

// sendByName sends each row to the partition that its last column names.
func (s *sender) sendByName(ctx context.Context, table *schemas.Table, op schemas.Op) error {
	if err := table.Check(); err != nil {
		return err
	}
	s.scatterMutex.Lock()
	defer s.scatterMutex.Unlock()
	if s.pending == nil {
		s.pending = map[scatterKey]*schemas.Table{}
	}
	names := table.Columns[len(table.Columns)-1].Texts
	for lo, hi := 0, 1; lo < len(names); lo, hi = hi, hi+1 {
		for hi < len(names) && names[hi] == names[lo] {
			hi++
		}
		key := scatterKey{names[lo], op}
		rows := s.pending[key]
		if rows == nil {
			if _, err := s.declare(ctx, []string{state.NameLabel(key.name)}); err != nil {
				return err
			}
			rows = schemas.NewTable(s.node.stage.Output)
			s.pending[key] = rows
		}
		rows.AppendRows(table, lo, hi)
		s.rows += hi - lo
		if rows.Len() >= gatherRows {
			if err := s.flush(ctx, key); err != nil {
				return err
			}
		}
	}
	if s.rows < gatherAllRows {
		return nil
	}
	return s.flushAll(ctx)
}

func (s *sender) flush(ctx context.Context, key scatterKey) error {
	rows := s.pending[key]
	s.rows -= rows.Len()
	s.pending[key] = schemas.NewTable(rows.Schema)
	return s.send(ctx, rows, key.op, new(state.NameValue(key.name)))
}

func (s *sender) flushAll(ctx context.Context) error {
	for key := range s.pending {
		if err := s.flush(ctx, key); err != nil {
			return err
		}
	}
	return nil
}
