package lake

import (
	"context"
	"fmt"
	"io"
	"iter"

	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/schemas"
)

// Staging tells another process where to leave files for an epoch. It and Staged can be sent as JSON.
type Staging struct {
	Place string
	Delta bool
	// Memory is Options.Memory for that process, which sets it.
	Memory int64
}

// Staged is a file that is written, and not yet part of an epoch.
type Staged struct {
	Upload store.Upload // with no name yet
	File   File         // with no path or epoch yet
	// These are for a Parquet file.
	Stats     string
	MayRemove bool
	Hashes    *Staged
}

// stageFunc writes a file that has no name yet.
type stageFunc func(write func(io.Writer) error) (Staged, error)

// ErrNotShared says that a process has no way to the lake that another is writing.
var ErrNotShared = store.ErrNotShared

// Staging returns the place for other processes' files, which lasts until the commit.
func (e *Epoch) Staging(ctx context.Context) (Staging, error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	w := e.writer
	stager, ok := w.store.(store.Stager)
	if !ok {
		return Staging{}, ErrNotShared
	}
	if w.staging == "" {
		place, err := stager.BeginStaging(ctx)
		if err != nil {
			return Staging{}, e.wrapError(err)
		}
		w.staging = place
	}
	return Staging{Place: w.staging, Delta: w.options.Delta}, nil
}

func (w *Writer) endStaging(ctx context.Context) {
	if stager, ok := w.store.(store.Stager); ok && w.staging != "" {
		stager.EndStaging(ctx, w.staging)
		w.staging = ""
	}
}

// Stage writes a file for the lake's writer, which is another process. Its error may be ErrNotShared.
func (l *Lake) Stage(ctx context.Context, staging Staging, write func(io.Writer) error) (staged Staged, err error) {
	stager, ok := l.store.(store.Stager)
	if !ok {
		return staged, ErrNotShared
	}
	staged.Upload.Staged, err = stager.Stage(ctx, staging.Place, func(out io.Writer) (err error) {
		staged.File, err = writeSummed(out, write)
		return err
	})
	return staged, err
}

// StagePart is Stage for what Epoch.WritePart would write.
func (l *Lake) StagePart(ctx context.Context, staging Staging, table Table, batches iter.Seq2[*schemas.Table, error], ranks func() []uint32) (Staged, error) {
	stage := func(write func(io.Writer) error) (Staged, error) { return l.Stage(ctx, staging, write) }
	return partWriter{stage, table, ranks, newBuffers(staging.Memory).groupBytes}.write(ctx, batches, table.Changes && staging.Delta)
}

// Check fails unless a file that another process staged is there, and whole as far as its length shows.
func (e *Epoch) Check(ctx context.Context, staged Staged) error {
	file, err := e.writer.store.Open(ctx, staged.Upload.Staged)
	if err != nil {
		return err
	}
	defer file.Close()
	if file.Size() != staged.File.Bytes || staged.Upload.Local != "" {
		return fmt.Errorf("%w: %s has %d bytes, and %d were written", schemas.ErrDamaged, staged.Upload.Staged, file.Size(), staged.File.Bytes)
	}
	if staged.Hashes != nil {
		return e.Check(ctx, *staged.Hashes)
	}
	return nil
}
