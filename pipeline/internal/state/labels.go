package state

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/pipeline/internal/batches"
)

const (
	// LabelsName is the name of the labels' state. No table's name starts with an underscore.
	LabelsName = "_labels"
	// spareLabels is how many unused labels are not worth looking for.
	spareLabels = 1024
)

// Labels is a run's dictionary, and what the lake holds of it.
type Labels struct {
	*batches.Dictionary
	Files   []lake.File
	stored  int // how many labels the files hold
	checkAt int // the size at which to look for unused ones
}

// NewLabels returns an empty dictionary.
func NewLabels() *Labels { return &Labels{Dictionary: &batches.Dictionary{}, checkAt: spareLabels} }

// Write adds the new labels to the chain of state files.
func (l *Labels) Write(files *lake.Epoch, recomputable bool) error {
	all := l.Labels()
	if l.Files != nil && l.stored == len(all) {
		return nil
	}
	if len(l.Files) >= MaxChain {
		l.Files, l.stored = nil, 0
	}
	file, err := files.WriteState(LabelsName, recomputable, func(w io.Writer) error { return WriteLabels(w, all[l.stored:]) })
	l.Files, l.stored = append(slices.Clip(l.Files), file), len(all)
	return err
}

// Read loads the labels from a chain of state files, if admit accepts their number and the bytes of their text.
func (l *Labels) Read(ctx context.Context, from *lake.Lake, chain []lake.File, admit func(labels int, text int64) error) error {
	opened := make([]store.File, len(chain))
	count, text := 0, int64(0)
	for i, file := range chain {
		var err error
		if opened[i], err = from.OpenFile(ctx, file); err != nil {
			return err
		}
		defer opened[i].Close()
		err = locateRecords(opened[i], func(header record, _ batches.Blob) {
			const offsetBytes = 4
			count, text = count+int(header.Rows), text+int64(header.Bytes)-offsetBytes*int64(header.Rows)
		})
		if err != nil {
			return fmt.Errorf("read %s: %w", from.Location(file), err)
		}
	}
	if err := admit(count, max(text, 0)); err != nil {
		return err
	}
	table := batches.LabelTable(make([]string, 0, count))
	for i, file := range chain {
		if err := readRecords(buffered(opened[i]), func(_ record, payload []byte) error { return table.Decode(payload) }); err != nil {
			return fmt.Errorf("read %s: %w", from.Location(file), err)
		}
	}
	l.Intern(nil, table.Columns[0].Texts)
	l.Files, l.stored = chain, table.Len()
	return nil
}

// DropUnused renumbers the vertices of all tables once most labels are in none, as happens behind a
// sliding window. It looks only when the dictionary has doubled, so the cost per label is constant.
func (l *Labels) DropUnused(spool *batches.Spool, tables []*Table) (renumbered bool, err error) {
	all := l.Labels()
	if len(all) < l.checkAt {
		return false, nil
	}
	used := make([]bool, len(all))
	for _, table := range tables {
		for _, rows := range table.Parts {
			if err := rows.MarkVertices(table.Schema, used); err != nil {
				return false, err
			}
		}
	}
	markNames(all, tables, used)
	var kept []string
	numbers := make([]uint32, len(all))
	for v, label := range all {
		if used[v] {
			// A copy, since a label shares its memory with all that arrived in its batch.
			numbers[v], kept = uint32(len(kept)), append(kept, strings.Clone(label))
		}
	}
	if 2*len(kept) > len(all) {
		l.checkAt = 2 * len(all)
		return false, nil
	}
	*l = *NewLabels()
	l.Intern(nil, kept)
	l.checkAt += 2 * len(kept)
	for _, table := range tables {
		table.Files = nil
		for key, rows := range table.Parts {
			if table.Parts[key], err = rows.Renumber(spool, table.Schema, 0, numbers, len(kept)); err != nil {
				return false, err
			}
		}
	}
	return true, nil
}
