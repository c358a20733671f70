package lake

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/schemas"
)

const (
	commitDir = "_commits"
	// parallelReads hides the latency of a bucket.
	parallelReads = 4
)

// ErrEmpty says that a lake has no epoch.
var ErrEmpty = errors.New("no epoch has been committed")

// Lake reads a lake. It needs no lock, and sees only whole epochs.
type Lake struct{ store store.Store }

// Open returns the lake at a location, which need not exist yet.
func Open(location string) (*Lake, error) {
	files, err := store.At(location)
	if err != nil {
		return nil, err
	}
	return &Lake{store: files}, nil
}

// Location is the path or URL of a file in the lake.
func (l *Lake) Location(file File) string { return l.store.Location(file.Path) }

func (l *Lake) errorf(format string, args ...any) error {
	return fmt.Errorf("lake %s: %w", l.store.Location(""), fmt.Errorf(format, args...))
}

func commitName(epoch int64) string { return fmt.Sprintf("%s/%d.json", commitDir, epoch) }

// Epochs lists the committed epochs that are kept, oldest first.
func (l *Lake) Epochs(ctx context.Context) ([]int64, error) {
	names, err := l.store.List(ctx, commitDir)
	if err != nil {
		return nil, l.errorf("%w", err)
	}
	var epochs []int64
	for _, name := range names {
		epoch, err := strconv.ParseInt(strings.TrimSuffix(name, ".json"), 10, 64)
		if err == nil && commitName(epoch) == commitDir+"/"+name {
			epochs = append(epochs, epoch)
		}
	}
	slices.Sort(epochs)
	return epochs, nil
}

// Latest returns the newest commit, or ErrEmpty. If the file of Commit.Resume is lost, the commit has no
// cursors and no State, and its tables can still be read.
func (l *Lake) Latest(ctx context.Context) (*Commit, error) {
	commit, err := l.latestWhole(ctx)
	if err != nil && !errors.Is(err, errCannotResume) {
		return nil, err
	}
	return commit, nil
}

// latestWhole is Latest for a writer. With errCannotResume it returns the rest of the commit.
func (l *Lake) latestWhole(ctx context.Context) (*Commit, error) {
	for missing := int64(0); ; {
		epochs, err := l.Epochs(ctx)
		if err != nil {
			return nil, err
		}
		if len(epochs) == 0 {
			return nil, l.errorf("%w", ErrEmpty)
		}
		newest := slices.Max(epochs)
		commit, err := l.Commit(ctx, newest)
		if err == nil {
			err = l.readResume(ctx, commit)
		}
		if gone := errors.Is(err, fs.ErrNotExist) || errors.Is(err, errCannotResume); !gone || newest == missing {
			return commit, err
		}
		missing = newest // a writer has replaced it since the listing
	}
}

// Commit returns an epoch's commit. Its error is fs.ErrNotExist if the epoch is not kept.
func (l *Lake) Commit(ctx context.Context, epoch int64) (*Commit, error) {
	name := commitName(epoch)
	text, err := l.readAll(ctx, name)
	if err != nil {
		return nil, l.errorf("%w", err)
	}
	commit := &Commit{}
	// A newer format may not decode whole, but its version is read all the same.
	err = json.Unmarshal(text, commit)
	if commit.Format > newestFormat {
		return nil, l.errorf("it has format %d, and this Joist reads up to format %d; upgrade Joist", commit.Format, newestFormat)
	}
	if err != nil || commit.Format < 1 || commit.Epoch != epoch || !commit.isWellFormed() {
		return nil, l.notOursError(name)
	}
	return commit, nil
}

func (l *Lake) notOursError(name string) error {
	return l.errorf("%s is not a commit that Joist wrote (%w); restore it from a backup, or run into a new folder", name, schemas.ErrDamaged)
}

// isWellFormed reports whether all that a commit names is within the lake, and each file has one span or none has.
func (c *Commit) isWellFormed() bool {
	return !slices.ContainsFunc(append(c.tableFiles(), c.stateFiles()...), func(file File) bool { return !isLocalPath(file.Path) }) &&
		!slices.ContainsFunc(c.DeltaLogs, func(log DeltaLog) bool { return !isLocalPath(log.Table) }) &&
		!slices.ContainsFunc(c.Tables, func(table Table) bool { return table.Spans != nil && len(table.Spans) != len(table.Files) })
}

// isLocalPath reports whether a path names a file within the lake on every system.
func isLocalPath(path string) bool { return fs.ValidPath(path) && !strings.ContainsAny(path, `\:`) }

func (l *Lake) readAll(ctx context.Context, name string) ([]byte, error) {
	file, err := l.store.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	return readAndClose(file)
}

func readAndClose(file store.File) ([]byte, error) {
	defer file.Close()
	contents := make([]byte, file.Size())
	_, err := io.ReadFull(io.NewSectionReader(file, 0, file.Size()), contents)
	return contents, err
}

// CheckPresent returns schemas.ErrDamaged if a file of the table is missing or has another size. It
// reads none of them.
func (l *Lake) CheckPresent(ctx context.Context, table Table) error {
	for _, want := range table.Files {
		file, err := l.openAndCheckSize(ctx, want)
		if err != nil {
			return err
		}
		_ = file.Close()
	}
	return nil
}

// Verify returns schemas.ErrDamaged if a file of the table is missing or has changed. It reads them all.
func (l *Lake) Verify(ctx context.Context, table Table) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for _, want := range table.Files {
		group.Go(func() error {
			file, err := l.OpenFile(ctx, want)
			if err != nil {
				return err
			}
			return file.Close()
		})
	}
	return group.Wait()
}

func (l *Lake) openAndCheckSize(ctx context.Context, want File) (store.File, error) {
	file, err := l.store.Open(ctx, want.Path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w: %s is missing", schemas.ErrDamaged, l.Location(want))
	case err != nil:
		return nil, l.errorf("%w", err)
	case file.Size() != want.Bytes:
		return nil, errors.Join(l.checksumError(want), file.Close())
	}
	return file, nil
}

func (l *Lake) checksumError(want File) error {
	return fmt.Errorf("%w: %s does not match the checksum in its commit", schemas.ErrDamaged, l.Location(want))
}

// OpenFile opens a file that a commit names, after checking all of it against the commit. Its error is
// schemas.ErrDamaged if the file is missing or has changed.
func (l *Lake) OpenFile(ctx context.Context, want File) (store.File, error) {
	file, err := l.openAndCheckSize(ctx, want)
	if err != nil {
		return nil, err
	}
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	_, err = io.CopyBuffer(sum, io.NewSectionReader(file, 0, file.Size()), make([]byte, min(file.Size()+1, 1<<20)))
	if err == nil && sum.Sum32() != want.Checksum {
		err = l.checksumError(want)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
