package state

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/pipeline/internal/batches"
)

// MaxChain is the most files in a chain. After that many, the next holds everything again.
const MaxChain = 64

// minCompressedRows is the size from which a partition takes enough room to be worth the time of compressing it.
const minCompressedRows = 1 << 21

// Write adds this epoch's changes to the table's chain of state files, or starts a new chain. It takes a
// function that has the file written.
func (t *Table) Write(write func([]Segment) (lake.File, error)) error {
	if t.Files != nil && len(t.Changes) == 0 {
		return nil
	}
	whole := t.Files == nil || len(t.Files) >= MaxChain || !t.keepsAnything()
	keys := SortedKeys(t.Changes)
	if whole {
		t.Files, keys = nil, SortedKeys(t.Parts)
	}
	segments := make([]Segment, len(keys))
	for i, key := range keys {
		rows, exists := t.Parts[key]
		segments[i] = Segment{Key: key, Dropped: !exists, Rows: rows}
		if patch := t.Changes[key].Patch; patch != nil && !whole {
			segments[i].Patch, segments[i].Rows = true, *patch
		}
	}
	file, err := write(segments)
	t.Files = append(slices.Clip(t.Files), file)
	return err
}

// keepsAnything reports whether any rows from before this epoch are still in use.
func (t *Table) keepsAnything() bool {
	for key := range t.Parts {
		if change, changed := t.Changes[key]; !changed || change.Patch != nil {
			return true
		}
	}
	return false
}

// Segment is what a state file says of one partition: that it is gone, its changes, or all its rows.
type Segment struct {
	Key            Key
	Dropped, Patch bool
	Rows           batches.Rows `json:"-"`
}

// WriteSegments writes the contents of a state file.
func WriteSegments(w io.Writer, segments []Segment) error {
	for _, segment := range segments {
		if err := segment.write(w); err != nil {
			return err
		}
	}
	return nil
}

func (s Segment) write(w io.Writer) error {
	if s.Dropped {
		return writeRecord(w, record{Op: opDrop, Key: s.Key}, nil)
	}
	if !s.Patch {
		if err := writeRecord(w, record{Op: opClear, Key: s.Key}, nil); err != nil {
			return err
		}
	}
	return writeRows(w, s.Key, s.Rows, s.Rows.Len() >= minCompressedRows)
}

// Read loads the partitions from a chain of state files. A file that the spool borrows is checked, and its
// rows are read only when they are needed.
func (t *Table) Read(ctx context.Context, from *lake.Lake, chain []lake.File, spool *batches.Spool) error {
	t.Files = chain
	for _, file := range chain {
		opened, err := from.OpenFile(ctx, file)
		if err != nil {
			return err
		}
		if spool.Borrow(opened) {
			err = locateRecords(opened, t.apply)
		} else {
			err = errors.Join(spoolRecords(buffered(opened), spool, t.apply), opened.Close())
		}
		if err != nil {
			return fmt.Errorf("read %s: %w", from.Location(file), err)
		}
	}
	return nil
}

func (t *Table) apply(header record, payload batches.Blob) {
	switch header.Op {
	case opClear:
		t.Parts[header.Key] = batches.Rows{}
	case opDrop:
		delete(t.Parts, header.Key)
	default:
		t.Parts[header.Key] = header.addTo(t.Parts[header.Key], payload)
	}
}

func buffered(file store.File) io.Reader {
	return bufio.NewReader(io.NewSectionReader(file, 0, file.Size()))
}
