package ingest

import (
	"cmp"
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
	"github.com/joistflow/joist/schemas"
)

// savedTable is the newest committed state of a table in a lake. Its folder also holds earlier
// epochs, and perhaps files of one that was never committed.
type savedTable struct {
	lake  *lake.Lake
	table lake.Table
	epoch int64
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

// mayBeTable reports whether the path ends in what could be a stage's id.
func (s *fileSource) mayBeTable() bool {
	return s.path != "-" && s.table != "" && !strings.ContainsAny(s.table, ".*")
}

// findSaved returns the table whose folder the path is, or nil if it is something else.
func (s *fileSource) findSaved(ctx context.Context, cursor json.RawMessage) (versionedTable, error) {
	if !s.mayBeTable() {
		return nil, nil
	}
	epochs, err := s.lake.Epochs(ctx)
	if before := parseTableCursor(cursor); err != nil && before.Identity != "" && before.Kind == "" {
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
	return &savedTable{lake: s.lake, table: table, epoch: commit.Epoch}, nil
}

// holdsEpochs reports whether the path is laid out as a table of a lake. As plain files, those would give
// each row once for every epoch.
func (s *fileSource) holdsEpochs(ctx context.Context) (bool, error) {
	files, err := store.At(s.folder)
	if err != nil {
		return false, err
	}
	names, err := files.List(ctx, s.table)
	if errors.Is(err, syscall.ENOTDIR) { // a plain file beside the tables
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("list %s: %w", s.path, err)
	}
	return slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, "epoch=") }), nil
}

// refuseStaleEpochs fails if the folder holds epochs of a table that the lake no longer has.
func (s *fileSource) refuseStaleEpochs(ctx context.Context, newest int64) error {
	if holds, err := s.holdsEpochs(ctx); err != nil || !holds {
		return err
	}
	return fmt.Errorf("%s: the lake's newest epoch, %d, has no table %s, and the folder holds only files of other epochs; "+
		"set save: true on that stage and run its pipeline again, or read one epoch= folder", s.path, newest, s.table)
}

func (s *savedTable) version() tableVersion {
	return tableVersion{Identity: hashFiles(s.table.Files), Number: s.epoch}
}

func (s *savedTable) whole(ctx context.Context) (formats.Table, error) {
	return formats.SavedTable(s.table.Schema, s.lake.Read(ctx, s.table)), nil
}

func (s *savedTable) changes(ctx context.Context, since tableVersion) (formats.Changes, error) {
	epochs, err := s.lake.Epochs(ctx)
	if err != nil || len(epochs) == 0 {
		return formats.Changes{}, cmp.Or(err, lake.ErrEmpty)
	}
	// If the epoch has expired, the oldest that is kept may still have the same table.
	commit, err := s.lake.Commit(ctx, min(max(since.Number, epochs[0]), s.epoch))
	if err != nil {
		return formats.Changes{}, err
	}
	before, _ := commit.Table(s.table.Name)
	if hashFiles(before.Files) != since.Identity {
		return formats.Changes{}, errors.New("its lake no longer keeps the version that was read")
	}
	if !before.Schema.Equal(s.table.Schema) {
		return formats.Changes{}, errors.New("it has other columns")
	}
	byChange := map[int64][]*schemas.Table{}
	for batch, err := range s.lake.Changes(ctx, before, s.table) {
		if err != nil {
			return formats.Changes{}, err
		}
		change := batch.Columns[len(batch.Columns)-1].Ints[0] // the same for all of a batch
		byChange[change] = append(byChange[change], batch)
	}
	rows := func(change int64) formats.Table {
		return formats.SavedTable(s.table.Schema, func(yield func(*schemas.Table, error) bool) {
			for _, batch := range byChange[change] {
				if !yield(batch, nil) {
					return
				}
			}
		})
	}
	return formats.Changes{Added: rows(1), Removed: rows(-1)}, nil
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
