package lake

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"iter"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/parquet-go/parquet-go/format"

	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/schemas"
)

// Epoch collects the files of the next epoch, which readers cannot see until Commit. They may be written concurrently.
type Epoch struct {
	writer *Writer
	number int64

	mutex   sync.Mutex
	uploads []store.Upload
	stats   map[string]fileStats // by path, for the Delta logs
	hashes  map[string]File      // likewise
}

// Begin starts the next epoch.
func (w *Writer) Begin() *Epoch {
	return &Epoch{writer: w, number: w.latest.Epoch + 1, stats: map[string]fileStats{}, hashes: map[string]File{}}
}

func (w *Writer) scratchName() string { return filepath.Join(w.scratch, rand.Text()) }

// WritePart writes one Parquet file of a table. The batches have the table's FileSchema and the same
// labels, and ranks gives the labels' bytewise order.
func (e *Epoch) WritePart(ctx context.Context, table Table, part int, batches iter.Seq2[*schemas.Table, error], ranks func() []uint32) (file File, err error) {
	hashed, bytesPerLabel := table.Changes && e.writer.options.Delta, int64(entryOfBytes)
	if hashed {
		bytesPerLabel += labelHashBytes
	}
	batches, release := e.writer.buffers.admit(ctx, batches, bytesPerLabel)
	defer release()
	if !hashed {
		return e.writePart(ctx, table, part, batches, ranks)
	}
	// With the rows' hashes, a later run finds the rows to mask without reading the table.
	var partErr error
	upload := store.Upload{Local: e.writer.scratchName(), Disposable: true}
	hashes, err := e.writeLocal(upload.Local, func(out io.Writer) error {
		file, partErr = e.writePart(ctx, table, part, hashing(batches, out), ranks)
		return partErr
	})
	if err != nil || file.Rows < minHashedRows {
		_ = os.Remove(upload.Local)
		return file, cmp.Or(partErr, err)
	}
	upload.Name = hashesPath(table.Name, file)
	hashes = e.add(upload, hashes)
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.hashes[file.Path] = hashes
	return file, nil
}

func (e *Epoch) writePart(ctx context.Context, table Table, part int, batches iter.Seq2[*schemas.Table, error], ranks func() []uint32) (File, error) {
	var footer *format.FileMetaData
	upload := store.Upload{Name: fmt.Sprintf("%s/epoch=%d/part-%d.parquet", table.Name, e.number, part)}
	file, err := e.write(upload, func(out io.Writer) (err error) {
		footer, err = writeParquet(ctx, out, table.FileSchema(), batches, ranks, e.writer.buffers.groupBytes)
		return err
	})
	if err != nil {
		return File{}, err
	}
	file.Rows = footer.NumRows
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.stats[file.Path], err = statsFromFooter(table, footer)
	return file, err
}

// WriteState writes a file that only Joist reads. One that could be computed again is not synced: its
// checksum shows if a power cut damaged it.
func (e *Epoch) WriteState(name string, recomputable bool, write func(io.Writer) error) (File, error) {
	return e.write(store.Upload{Name: fmt.Sprintf("_state/%s.%d.state", name, e.number), Disposable: recomputable}, write)
}

func (e *Epoch) write(upload store.Upload, write func(io.Writer) error) (File, error) {
	upload.Local = e.writer.scratchName()
	file, err := e.writeLocal(upload.Local, write)
	if err != nil {
		return File{}, err
	}
	return e.add(upload, file), nil
}

// add makes a local file part of the epoch.
func (e *Epoch) add(upload store.Upload, file File) File {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	e.uploads, file.Path = append(e.uploads, upload), upload.Name
	return file
}

func (e *Epoch) writeLocal(local string, write func(io.Writer) error) (File, error) {
	out, err := os.Create(local)
	if err != nil {
		return File{}, e.wrapError(err)
	}
	sum := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	buffered := bufio.NewWriterSize(io.MultiWriter(out, sum), 32<<10)
	err = write(buffered)
	if err == nil {
		err = buffered.Flush()
	}
	size, seekErr := out.Seek(0, io.SeekCurrent)
	if err := errors.Join(err, seekErr, out.Close()); err != nil {
		return File{}, e.wrapError(err)
	}
	return File{Epoch: e.number, Bytes: size, Checksum: sum.Sum32()}, nil
}

// Commit makes the epoch exist, and sets the commit's format, epoch and time. Once it has begun it
// goes on to the end, even if ctx is cancelled.
func (e *Epoch) Commit(ctx context.Context, commit *Commit) error {
	w := e.writer
	commit.Epoch, commit.Time = e.number, w.now().UTC().Truncate(time.Millisecond)
	if w.options.KeepFor > 0 {
		commit.ExpiringSince = cmp.Or(w.latest.ExpiringSince, commit.Time)
	}
	e.listHashes(commit)
	if err := e.writeResume(commit); err != nil {
		return err
	}
	w.written = e.stats
	if err := w.publish(context.WithoutCancel(ctx), commit, e.uploads); err != nil {
		return e.wrapError(err)
	}
	return nil
}

func (e *Epoch) wrapError(err error) error {
	for _, full := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		if errors.Is(err, full) {
			return e.writer.errorf("no room for epoch %d: %w; free some space and run again", e.number, full)
		}
	}
	return e.writer.errorf("write epoch %d: %w", e.number, err)
}
