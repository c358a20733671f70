package formats

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
	"github.com/joistflow/joist/connectors/formats/internal/parquetread"
	"github.com/joistflow/joist/connectors/internal/delta"
)

// Whole returns the rows of the version. Its files are read as they are scanned.
func (t *DeltaTable) Whole(ctx context.Context) (Table, error) {
	now, columns, err := t.snapshot(ctx, t.Version)
	if err != nil {
		return Table{}, fmt.Errorf("%s: %w", t.root, err)
	}
	return t.rowsNotIn(ctx, now, delta.Snapshot{}, columns), nil
}

// Changes returns the rows of the files that have come and gone since an earlier version, and those that a
// deletion vector has since masked or let go.
func (t *DeltaTable) Changes(ctx context.Context, version int64, identity string) (Changes, error) {
	if found, err := t.identify(ctx, version); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Changes{}, err
	} else if found != identity {
		return Changes{}, errors.New("its log no longer has the version that was read")
	}
	before, oldColumns, err := t.snapshot(ctx, version)
	if err != nil {
		return Changes{}, err
	}
	now, columns, err := t.snapshot(ctx, t.Version)
	if err != nil {
		return Changes{}, err
	}
	if !slices.Equal(columns, oldColumns) {
		return Changes{}, errors.New("it has other columns")
	}
	return Changes{Added: t.rowsNotIn(ctx, now, before, columns), Removed: t.rowsNotIn(ctx, before, now, columns)}, nil
}

// rowsNotIn returns the rows of one snapshot that are not at the same place in the other.
func (t *DeltaTable) rowsNotIn(ctx context.Context, snapshot, other delta.Snapshot, columns []delta.Column) Table {
	table := Table{format: "a Delta table"}
	for _, column := range columns {
		table.columns = append(table.columns, NormalizeLabel(column.Name))
	}
	for _, name := range slices.Sorted(maps.Keys(snapshot.Files)) {
		file := snapshot.Files[name]
		same, shared := other.Files[name]
		shared = shared && samePartition(file, same, columns)
		if shared && (same.Vector == nil || file.Vector != nil && *file.Vector == *same.Vector) {
			continue
		}
		table.parts = append(table.parts, tablePart{name: name, scan: func(used []bool, visit func(*cell.Row) bool) error {
			masked, err := t.masked(ctx, file)
			if err != nil {
				return err
			}
			if !shared {
				return t.scanFile(ctx, file, columns, used, func(row *cell.Row) bool { return masked.Contains(uint64(row.Line-1)) || visit(row) })
			}
			only, err := t.masked(ctx, same)
			if err != nil {
				return err
			}
			only.AndNot(masked)
			if only.IsEmpty() {
				return nil
			}
			return t.scanFile(ctx, file, columns, used, func(row *cell.Row) bool { return !only.Contains(uint64(row.Line-1)) || visit(row) })
		}})
	}
	return table
}

func samePartition(a, b delta.Add, columns []delta.Column) bool {
	return all(columns, func(c delta.Column) bool { return a.PartitionValues[c.Physical] == b.PartitionValues[c.Physical] })
}

func (t *DeltaTable) masked(ctx context.Context, file delta.Add) (*roaring64.Bitmap, error) {
	return file.Vector.Rows(func(name string, offset, length int64) ([]byte, error) {
		return t.read(ctx, name, func(int64) (int64, int64) { return offset, offset + length })
	})
}

// load opens a data file. A small one is read at once, and serves later scans too.
func (t *DeltaTable) load(content inputfs.File, file inputfs.Info, name string) (err error) {
	const small = 4 << 20
	read := func(from, to int64) ([]byte, error) { return inputfs.ReadRange(content, file, from, to) }
	if file.Size > small {
		t.loaded, err = parquetread.OpenPieces(file.Size, read, func(int64) error { return nil })
		return err
	}
	data, err := read(0, file.Size)
	if err != nil {
		return err
	}
	if t.loaded, err = parquetread.Open(data); err == nil {
		t.loadedName = name
	}
	return err
}

// scanFile visits all rows of a data file, with the table's columns. One that the file lacks is null.
func (t *DeltaTable) scanFile(ctx context.Context, file delta.Add, columns []delta.Column, used []bool, visit func(*cell.Row) bool) error {
	if t.loadedName != file.Path {
		t.loadedName, t.loaded = "", cell.TableReader{}
		content, info, err := t.open(ctx, file.Path)
		if errors.Is(err, fs.ErrNotExist) {
			return errors.New("a file that the log names is missing; it may have been vacuumed")
		} else if err != nil {
			return err
		}
		defer content.Close()
		if err := t.load(content, info, file.Path); err != nil {
			return err
		}
	}
	row := cell.Row{Cells: make([]cell.Value, len(columns))}
	from, usedInFile := slices.Repeat([]int{-1}, len(columns)), make([]bool, len(t.loaded.Columns))
	for i, column := range columns {
		at := slices.IndexFunc(t.loaded.Columns, func(name string) bool { return strings.EqualFold(name, NormalizeLabel(column.Physical)) })
		switch {
		case column.Partition:
			row.Cells[i].Text = cell.Trim([]byte(file.PartitionValues[column.Physical]))
		case column.IsMap:
			row.Cells[i].Kind = cell.Other
		case at >= 0 && (used == nil || used[i]):
			from[i], usedInFile[at] = at, true
		}
	}
	return t.loaded.Scan(usedInFile, func(inFile *cell.Row) bool {
		for i, at := range from {
			if at >= 0 {
				row.Cells[i] = inFile.Cells[at]
			}
		}
		row.Line = inFile.Line
		return visit(&row)
	})
}
