package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/connectors/store"
)

// savedTable is the newest committed state of a table in a lake. Its folder also holds earlier
// epochs, and perhaps files of one that was never committed.
type savedTable struct {
	path  string
	lake  *lake.Lake
	table lake.Table
	epoch int64
}

// savedCursor identifies the version of a saved table that was read. Lakes store it.
type savedCursor struct {
	Saved string `json:"saved"`
}

// splitTablePath splits a path into the folder above it, which may be a lake, and the name of a table.
func splitTablePath(path string) (folder, table string, err error) {
	folder = strings.TrimRight(path, "/")
	_, key, isURL := strings.Cut(folder, "://")
	if !isURL {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return "", "", err
		}
		return filepath.Dir(absolute), filepath.Base(absolute), nil
	}
	if !strings.Contains(key, "/") { // a whole bucket
		return folder, "", nil
	}
	slash := strings.LastIndex(folder, "/")
	return folder[:slash], folder[slash+1:], nil
}

// findSaved returns the table whose folder the path is, or nil if it is something else.
func (s *fileSource) findSaved(ctx context.Context, cursor json.RawMessage) (*savedTable, error) {
	if s.path == "-" || s.table == "" || strings.ContainsAny(s.table, ".*") { // a table is named after a stage
		return nil, nil
	}
	epochs, err := s.lake.Epochs(ctx)
	if err != nil && parseSavedCursor(cursor).Saved != "" {
		return nil, fmt.Errorf("find the newest epoch of %s: %w", s.path, err)
	}
	if err != nil || len(epochs) == 0 {
		return nil, nil //nolint:nilerr // a folder that cannot be listed as a lake is not one
	}
	commit, err := s.lake.Latest(ctx)
	if err != nil {
		return nil, err
	}
	table, found := commit.Table(s.table)
	if !found {
		return nil, s.refuseStaleEpochs(ctx, commit.Epoch)
	}
	return &savedTable{path: s.path, lake: s.lake, table: table, epoch: commit.Epoch}, nil
}

// refuseStaleEpochs fails if the folder holds epochs of a table that the lake no longer has. As plain
// files, they would give each row once for every epoch.
func (s *fileSource) refuseStaleEpochs(ctx context.Context, newest int64) error {
	files, err := store.At(s.folder)
	if err != nil {
		return err
	}
	names, err := files.List(ctx, s.table)
	if errors.Is(err, syscall.ENOTDIR) { // a plain file beside the tables
		return nil
	} else if err != nil {
		return fmt.Errorf("list %s: %w", s.path, err)
	}
	if !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, "epoch=") }) {
		return nil
	}
	return fmt.Errorf("%s: the lake's newest epoch, %d, has no table %s, and the folder holds only files of other epochs; "+
		"set save: true on that stage and run its pipeline again, or read one epoch= folder", s.path, newest, s.table)
}

// poll reads the whole table, unless the cursor shows that this version was read already.
func (s *savedTable) poll(ctx context.Context, before json.RawMessage, options formats.Options) (arrival formats.Arrival, err error) {
	state := savedCursor{Saved: hashFiles(s.table.Files)}
	arrival.Cursor, err = json.Marshal(state)
	if err != nil || state == parseSavedCursor(before) {
		return arrival, err
	}
	if before != nil {
		arrival.Restart = fmt.Sprintf("%s has changed in epoch %d of its lake", s.path, s.epoch)
	}
	arrival.Batch, err = formats.ReadTable(ctx, s.path, s.table.Schema, s.lake.Read(ctx, s.table), options)
	return arrival, err
}

// hashFiles identifies a list of files. Lakes store the hash, so the encoding is fixed:
// "[{path epoch rows bytes checksum} {…}]", with the numbers in decimal.
func hashFiles(files []lake.File) string {
	entries := make([]string, len(files))
	for i, file := range files {
		entries[i] = fmt.Sprintf("{%s %d %d %d %d}", file.Path, file.Epoch, file.Rows, file.Bytes, file.Checksum)
	}
	hash := fnv.New64a()
	_, _ = hash.Write([]byte("[" + strings.Join(entries, " ") + "]")) // writing to a hash never fails
	return fmt.Sprintf("%x", hash.Sum64())
}

// parseSavedCursor returns the zero value for a cursor that is not of a saved table.
func parseSavedCursor(cursor json.RawMessage) (state savedCursor) {
	_ = json.Unmarshal(cursor, &state)
	return state
}
