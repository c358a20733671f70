package state

import (
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

// Table is the rows of one table by partition, and what the present epoch did to them.
type Table struct {
	Name    string
	Schema  schemas.Schema
	Columns []string // its partition columns
	// Transient is set if the rows are dropped after each epoch, because nothing can ask for them.
	Transient bool

	Parts   map[Key]batches.Rows
	Changes map[Key]Change
	// Files is the chain of state files that holds Parts. Set it to nil to have the table written whole.
	Files []lake.File

	dropped int64 // the rows of a transient table's earlier epochs
}

// Change is what an epoch did to a partition.
type Change struct {
	Before batches.Rows
	// Patch is the rows added and removed; nil if the partition is new, replaced or gone.
	Patch *batches.Rows
}

// Partition is one partition's rows.
type Partition struct {
	Key  Key
	Rows batches.Rows
}

// NewTable returns a table with no partitions.
func NewTable(name string, schema schemas.Schema, columns []string) *Table {
	return &Table{Name: name, Schema: schema, Columns: columns, Parts: map[Key]batches.Rows{}, Changes: map[Key]Change{}}
}

// Len is the number of rows. For a transient table it is all that have passed through in this run.
func (t *Table) Len() int64 {
	total := t.dropped
	for _, part := range t.Parts {
		total += int64(part.Len())
	}
	return total
}

// noteReplaced records that a partition is about to be replaced or dropped.
func (t *Table) noteReplaced(key Key) {
	earlier, changed := t.Changes[key]
	if !changed {
		earlier.Before = t.Parts[key]
	}
	t.Changes[key] = Change{Before: earlier.Before}
}

// Replace sets a partition's rows. If they are the rows that it had, that is no change, and later stages need not run.
func (t *Table) Replace(key Key, rows batches.Rows) error {
	if old, exists := t.Parts[key]; exists && !t.Transient {
		if same, err := batches.Equal(t.Schema, old, rows); same || err != nil {
			return err
		}
	}
	t.noteReplaced(key)
	t.Parts[key], t.dropped = rows, 0
	return nil
}

// Drop removes a partition.
func (t *Table) Drop(key Key) {
	t.noteReplaced(key)
	delete(t.Parts, key)
}

// Apply adds and removes rows of a partition.
func (t *Table) Apply(key Key, patch batches.Rows) {
	old, exists := t.Parts[key]
	earlier, changed := t.Changes[key]
	switch {
	case !exists:
		t.noteReplaced(key)
	case !changed:
		t.Changes[key] = Change{Before: old, Patch: &patch}
	case earlier.Patch != nil:
		*earlier.Patch = batches.Union(*earlier.Patch, patch)
	}
	t.Parts[key] = batches.Union(old, patch)
}

// DropWhere removes the partitions for which gone is true.
func (t *Table) DropWhere(gone func(Key) bool) {
	for key := range t.Parts {
		if gone(key) {
			t.Drop(key)
		}
	}
}

// EndEpoch forgets the epoch's changes, and a transient table's rows. It rewrites the changed partitions
// that have become fragmented.
func (t *Table) EndEpoch(spool *batches.Spool) error {
	if t.Transient {
		t.dropped += int64(t.Parts[Key{}].Len())
		t.Parts[Key{}] = batches.Rows{}
	}
	for key := range t.Changes {
		if err := t.defragment(spool, key); err != nil {
			return err
		}
	}
	clear(t.Changes)
	return nil
}

// Defragment rewrites every fragmented partition, and if there is one, has the table stored whole.
func (t *Table) Defragment(spool *batches.Spool) error {
	for key, rows := range t.Parts {
		if rows.Fragmented() {
			t.Files = nil
		}
		if err := t.defragment(spool, key); err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) defragment(spool *batches.Spool, key Key) (err error) {
	if rows := t.Parts[key]; rows.Fragmented() {
		t.Parts[key], err = rows.Rewrite(spool, t.Schema, nil)
	}
	return err
}
