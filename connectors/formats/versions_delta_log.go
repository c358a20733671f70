package formats

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
	"github.com/joistflow/joist/connectors/formats/internal/parquetread"
	"github.com/joistflow/joist/connectors/internal/delta"
)

// DeltaTable is the newest version of a Delta Lake table.
type DeltaTable struct {
	Version int64
	// Identity tells the version from that of another table in the same place.
	Identity string

	files inputfs.FS
	root  string
	log   delta.Log
	// These are the data file that was read last, as a sample and the scan after it start with the same.
	loadedName string
	loaded     cell.TableReader
}

// Delta returns the Delta table that the source's path is, or nil if it has no log.
func (s *Source) Delta(ctx context.Context) (*DeltaTable, error) {
	if _, isPipe := s.files.(*inputfs.Pipe); isPipe {
		return nil, nil
	}
	entries, err := s.files.List(ctx, path.Join(s.path, delta.LogDir))
	if err != nil {
		// Poll refuses a folder that has a log, so none is read as plain files because of this error.
		return nil, ctx.Err()
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = path.Base(entry.Path)
	}
	t := &DeltaTable{files: s.files, root: s.path, log: delta.ParseLog(names)}
	var found bool
	if t.Version, found = t.log.Newest(); !found {
		return nil, fmt.Errorf("%s is a Delta table, but its log has no version", s.path)
	}
	t.Identity, err = t.identify(ctx, t.Version)
	return t, err
}

// identify hashes the start of a version's entry, which has a time or the names of new files.
func (t *DeltaTable) identify(ctx context.Context, version int64) (string, error) {
	head, err := t.read(ctx, path.Join(delta.LogDir, delta.EntryName(version)), func(size int64) (int64, int64) { return 0, min(size, 64<<10) })
	return fmt.Sprintf("%d-%x", version, xxh3.Hash(head)), err
}

// read returns the bytes of a file in the table's folder that span chooses, given its size.
func (t *DeltaTable) read(ctx context.Context, name string, span func(size int64) (from, to int64)) ([]byte, error) {
	content, file, err := t.open(ctx, name)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	from, to := span(file.Size)
	if to > file.Size {
		return nil, fmt.Errorf("%s is cut short", file.Path)
	}
	return inputfs.ReadRange(content, file, from, to)
}

func (t *DeltaTable) open(ctx context.Context, name string) (content inputfs.File, file inputfs.Info, err error) {
	if !fs.ValidPath(name) || strings.Contains(name, `\`) {
		return nil, file, fmt.Errorf("the log names %s, which is outside the table's folder", cell.Quote(name))
	}
	if file, err = t.files.Stat(ctx, path.Join(t.root, name)); err == nil {
		content, err = t.files.Open(ctx, file)
	}
	return content, file, err
}

func wholeFile(size int64) (from, to int64) { return 0, size }

// snapshot replays the log up to a version. Its paths are those of files, and no longer URIs.
func (t *DeltaTable) snapshot(ctx context.Context, version int64) (snapshot delta.Snapshot, columns []delta.Column, err error) {
	checkpoint, entries, err := t.log.Segment(version)
	if err != nil {
		return snapshot, nil, err
	}
	for i, name := range slices.Concat(checkpoint, entries) {
		decode := delta.DecodeEntry
		if i < len(checkpoint) {
			decode = decodeCheckpoint
		}
		var actions []delta.Action
		name = path.Join(delta.LogDir, name)
		contents, err := t.read(ctx, name, wholeFile)
		if err == nil {
			actions, err = decode(contents)
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return snapshot, nil, fmt.Errorf("%s cannot be read: %w", name, err)
		}
		for _, action := range actions {
			if action.Add != nil {
				action.Add.Path = unescapePath(action.Add.Path)
			} else if action.Remove != nil {
				action.Remove.Path = unescapePath(action.Remove.Path)
			}
		}
		snapshot.Apply(actions)
	}
	if columns, err = snapshot.Columns(); err != nil {
		return snapshot, nil, err
	}
	for name := range snapshot.Files {
		if strings.HasPrefix(name, "/") || strings.Contains(name, ":/") {
			return snapshot, nil, errors.New("its files have absolute paths, as in a shallow clone, which Joist does not follow; make a deep clone")
		}
	}
	return snapshot, columns, nil
}

func unescapePath(uri string) string {
	if name, err := url.PathUnescape(uri); err == nil {
		return name
	}
	return uri
}

// decodeCheckpoint reads the actions that a reader needs. Unlike delta.DecodeCheckpoint, it takes the
// columns in whatever shape another engine gave them.
func decodeCheckpoint(contents []byte) (actions []delta.Action, err error) {
	table, err := parquetread.Open(contents)
	if err != nil {
		return nil, err
	}
	positions, used := map[string]int{}, make([]bool, len(table.Columns))
	for i, name := range table.Columns {
		positions[strings.NewReplacer(".key_value.", ".", ".map.", ".", ".entries.", ".").Replace(name)] = i + 1
		used[i] = !strings.HasPrefix(name, "add.stats") && !strings.HasPrefix(name, "remove.")
	}
	err = table.Scan(used, func(row *cell.Row) bool {
		actions = append(actions, checkpointRow{row, positions}.action())
		return true
	})
	return actions, err
}

type checkpointRow struct {
	*cell.Row
	positions map[string]int // of the columns, from 1
}

func (r checkpointRow) action() (action delta.Action) {
	switch {
	case r.text("add.path") != "":
		action.Add = &delta.Add{Path: r.text("add.path"), PartitionValues: r.mapping("add.partitionValues")}
		if v := "add.deletionVector."; r.text(v+"storageType") != "" {
			action.Add.Vector = &delta.Vector{
				Storage: r.text(v + "storageType"), Location: r.text(v + "pathOrInlineDv"),
				Offset: int32(r.number(v + "offset")), Bytes: int32(r.number(v + "sizeInBytes")), Cardinality: r.number(v + "cardinality"),
			}
		}
	case r.text("metaData.schemaString") != "":
		action.Metadata = &delta.Metadata{
			Schema: r.text("metaData.schemaString"), Format: delta.Format{Provider: r.text("metaData.format.provider")},
			PartitionColumns: r.list("metaData.partitionColumns"), Configuration: r.mapping("metaData.configuration"),
		}
	case r.text("protocol.minReaderVersion") != "":
		action.Protocol = &delta.Protocol{MinReaderVersion: int32(r.number("protocol.minReaderVersion")), ReaderFeatures: r.list("protocol.readerFeatures")}
	}
	return action
}

func (r checkpointRow) cell(name string) cell.Value { return r.At(r.positions[name] - 1) }

func (r checkpointRow) text(name string) string { return string(r.cell(name).Text) }

func (r checkpointRow) number(name string) int64 {
	value, _ := strconv.ParseInt(r.text(name), 10, 64) // null is zero
	return value
}

// list leaves out the one empty item that stands for a list with none.
func (r checkpointRow) list(name string) (items []string) {
	for _, item := range r.cell(name).Items {
		if len(item) > 0 {
			items = append(items, string(item))
		}
	}
	return items
}

func (r checkpointRow) mapping(name string) map[string]string {
	mapping, keys, values := map[string]string{}, r.cell(name+".key").Items, r.cell(name+".value").Items
	for i := range min(len(keys), len(values)) {
		mapping[string(keys[i])] = string(values[i])
	}
	return mapping
}
