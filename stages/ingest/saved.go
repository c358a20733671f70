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

// savedCursor names the state of a saved table that was read.
type savedCursor struct {
	Saved string `json:"saved"`
}

// holderOf returns the lake that a path would be a table of, and the table's name.
func holderOf(path string) (folder, table string, err error) {
	folder = strings.TrimRight(path, "/")
	if _, key, isURL := strings.Cut(folder, "://"); !isURL {
		if folder, err = filepath.Abs(path); err != nil {
			return "", "", err
		}
		folder, table = filepath.Dir(folder), filepath.Base(folder)
	} else if slash := strings.LastIndex(folder, "/"); strings.Contains(key, "/") {
		folder, table = folder[:slash], folder[slash+1:]
	}
	return folder, table, nil
}

// findSaved returns the table whose folder the path is, or nil if it is something else.
func (s *fileSource) findSaved(ctx context.Context, cursor json.RawMessage) (*savedTable, error) {
	if s.path == "-" || s.table == "" || strings.ContainsAny(s.table, ".*") { // a table is named after a stage
		return nil, nil
	}
	epochs, err := s.holder.Epochs(ctx)
	if err != nil && savedState(cursor).Saved != "" {
		return nil, fmt.Errorf("find the newest epoch of %s: %w", s.path, err)
	}
	if err != nil || len(epochs) == 0 {
		return nil, nil //nolint:nilerr // a folder that cannot be listed as a lake is not one
	}
	commit, err := s.holder.Latest(ctx)
	if err != nil {
		return nil, err
	}
	table, found := commit.Table(s.table)
	if !found {
		return nil, s.refuseLeftovers(ctx, commit.Epoch)
	}
	return &savedTable{path: s.path, lake: s.holder, table: table, epoch: commit.Epoch}, nil
}

// refuseLeftovers fails if the folder holds epochs of a table that the lake no longer has. As plain
// files, they would give each row once for every epoch.
func (s *fileSource) refuseLeftovers(ctx context.Context, newest int64) error {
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

// poll reads the whole table if it is not as the cursor says.
func (s *savedTable) poll(ctx context.Context, before json.RawMessage, options formats.Options) (arrival formats.Arrival, err error) {
	files := fnv.New64a()
	_, _ = fmt.Fprint(files, s.table.Files) // a hash takes every write
	state := savedCursor{Saved: fmt.Sprintf("%x", files.Sum64())}
	if arrival.Cursor, err = json.Marshal(state); err != nil || state == savedState(before) {
		return arrival, err
	}
	if before != nil {
		arrival.Restart = fmt.Sprintf("%s has changed in epoch %d of its lake", s.path, s.epoch)
	}
	arrival.Batch, err = formats.ReadTable(ctx, s.path, s.table.Schema, s.lake.Read(ctx, s.table), options)
	return arrival, err
}

// savedState returns the zero value for a cursor that is not of a saved table.
func savedState(cursor json.RawMessage) (state savedCursor) {
	_ = json.Unmarshal(cursor, &state)
	return state
}
