package lake

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash"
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
func (e *Epoch) WritePart(ctx context.Context, table Table, part int, batches iter.Seq2[*schemas.Table, error], ranks func() []uint32) (File, error) {
	hashed, bytesPerLabel := table.Changes && e.writer.options.Delta, int64(entryOfBytes)
	if hashed {
		bytesPerLabel += labelHashBytes
	}
	batches, release := e.writer.buffers.admit(ctx, batches, bytesPerLabel)
	defer release()
	staged, err := partWriter{e.stage, table, ranks, e.writer.buffers.groupBytes}.write(ctx, batches, hashed)
	if err != nil {
		return File{}, e.wrapError(err)
	}
	return e.AddPart(table, part, staged), nil
}

// partWriter stages Parquet files of a table.
type partWriter struct {
	stage      stageFunc
	table      Table
	ranks      func() []uint32
	groupBytes int64
}

func (p partWriter) write(ctx context.Context, batches iter.Seq2[*schemas.Table, error], hashed bool) (staged Staged, err error) {
	if hashed {
		// With the rows' hashes, a later run finds the rows to mask without reading the table.
		hashes, err := p.stage(func(out io.Writer) (err error) {
			staged, err = p.write(ctx, hashing(batches, out), false)
			return err
		})
		if staged.File.Rows >= minHashedRows {
			staged.Hashes = &hashes
		} else if hashes.Upload.Local != "" {
			_ = os.Remove(hashes.Upload.Local)
		}
		return staged, err
	}
	var footer *format.FileMetaData
	staged, err = p.stage(func(out io.Writer) (err error) {
		footer, err = writeParquet(ctx, out, p.table.FileSchema(), batches, p.ranks, p.groupBytes)
		return err
	})
	if err != nil {
		return Staged{}, err
	}
	stats, err := statsFromFooter(p.table, footer)
	staged.File.Rows, staged.Stats, staged.MayRemove = footer.NumRows, stats.text, stats.mayRemove
	return staged, err
}

// AddPart makes a staged Parquet file part of the epoch.
func (e *Epoch) AddPart(table Table, part int, staged Staged) File {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	file := e.add(staged, fmt.Sprintf("%s/epoch=%d/part-%d.parquet", table.Name, e.number, part), false)
	e.stats[file.Path] = fileStats{text: staged.Stats, mayRemove: staged.MayRemove}
	if staged.Hashes != nil {
		e.hashes[file.Path] = e.add(*staged.Hashes, hashesPath(table.Name, file), true)
	}
	return file
}

// WriteState writes a file that only Joist reads. One that could be computed again is not synced: its
// checksum shows if a power cut damaged it.
func (e *Epoch) WriteState(name string, recomputable bool, write func(io.Writer) error) (File, error) {
	staged, err := e.stage(write)
	if err != nil {
		return File{}, e.wrapError(err)
	}
	return e.AddState(name, recomputable, staged), nil
}

// AddState makes a staged file part of the epoch, as WriteState would have.
func (e *Epoch) AddState(name string, recomputable bool, staged Staged) File {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	return e.add(staged, fmt.Sprintf("_state/%s.%d.state", name, e.number), recomputable)
}

// add needs the mutex held, until the commit begins.
func (e *Epoch) add(staged Staged, name string, disposable bool) File {
	staged.Upload.Name, staged.Upload.Disposable = name, disposable
	staged.File.Path, staged.File.Epoch = name, e.number
	e.uploads = append(e.uploads, staged.Upload)
	return staged.File
}

// stage writes a file in the writer's own scratch folder.
func (e *Epoch) stage(write func(io.Writer) error) (Staged, error) {
	local := e.writer.scratchName()
	out, err := os.Create(local)
	if err != nil {
		return Staged{}, err
	}
	file, err := writeSummed(out, write)
	return Staged{Upload: store.Upload{Local: local}, File: file}, errors.Join(err, out.Close())
}

// writeSummed returns the length and the checksum of what it has written.
func writeSummed(out io.Writer, write func(io.Writer) error) (File, error) {
	sum := &summer{Hash32: crc32.New(crc32.MakeTable(crc32.Castagnoli))}
	buffered := bufio.NewWriterSize(io.MultiWriter(out, sum), 32<<10)
	err := write(buffered)
	if err == nil {
		err = buffered.Flush()
	}
	return File{Bytes: sum.bytes, Checksum: sum.Sum32()}, err
}

// summer is a checksum that counts its bytes.
type summer struct {
	hash.Hash32
	bytes int64
}

func (s *summer) Write(data []byte) (int, error) {
	s.bytes += int64(len(data))
	return s.Hash32.Write(data)
}

// Commit makes the epoch exist, and sets the commit's format, epoch and time. Once it has begun it
// goes on to the end, even if ctx is cancelled.
func (e *Epoch) Commit(ctx context.Context, commit *Commit) error {
	w := e.writer
	defer w.endStaging(context.WithoutCancel(ctx))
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
