package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/internal/s3"
)

const (
	parallelUploads = 8
	// inMemoryBytes is the size up to which an open file needs no copy on disk.
	inMemoryBytes = 16 << 20
)

// remote is a Store under a prefix of an S3 bucket. Only the holder of its lease changes it.
type remote struct {
	bucket *s3.Bucket
	prefix string
	term   time.Duration
	lease  *lease
}

func (r *remote) key(name string) string { return path.Join(r.prefix, name) }

func (r *remote) Location(name string) string { return r.bucket.URL(r.key(name)) }

func (r *remote) List(ctx context.Context, dir string) ([]string, error) {
	objects, err := r.bucket.List(ctx, r.key(dir))
	names := make([]string, len(objects))
	for i, object := range objects {
		names[i] = path.Base(object.Key)
	}
	return names, err
}

func (r *remote) Lock(ctx context.Context) (string, func(), error) {
	lease, err := acquire(ctx, r.bucket, r.key(lockName), r.term)
	if err != nil {
		return "", nil, err
	}
	lasting := context.WithoutCancel(ctx) // a commit that has begun outlasts ctx
	var scratch string
	if err = lease.checkConditions(ctx); err == nil {
		scratch, err = r.makeScratch()
	}
	if err != nil {
		lease.release(lasting)
		return "", nil, err
	}
	r.lease = lease
	keeping, stop := context.WithCancel(lasting)
	var keeper sync.WaitGroup
	keeper.Go(func() { lease.keep(keeping) })
	return scratch, func() {
		stop()
		keeper.Wait()
		lease.release(lasting)
		_ = os.RemoveAll(scratch)
	}, nil
}

// makeScratch also clears what dead writers of this lake left on this machine.
func (r *remote) makeScratch() (string, error) {
	lake := sha256.Sum256([]byte(r.bucket.Endpoint() + r.Location("")))
	pattern := fmt.Sprintf("joist-%x-*", lake[:8])
	left, _ := fs.Glob(os.DirFS(os.TempDir()), pattern)
	for _, name := range left {
		_ = os.RemoveAll(filepath.Join(os.TempDir(), name))
	}
	return os.MkdirTemp("", pattern)
}

func (r *remote) Put(ctx context.Context, uploads ...Upload) error {
	if err := r.lease.renew(ctx); err != nil { // first, as a successor may have cleared the local files
		return err
	}
	// One failure does not cancel the other uploads, or they might land after the caller has cleared up.
	var group errgroup.Group
	group.SetLimit(parallelUploads)
	for _, upload := range uploads {
		group.Go(func() error { return r.upload(ctx, upload) })
	}
	return group.Wait()
}

func (r *remote) upload(ctx context.Context, upload Upload) error {
	file, err := os.Open(upload.Local)
	if err != nil {
		return err
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err == nil {
		_, err = r.bucket.Put(ctx, r.lease.guard, s3.Write{Key: r.key(upload.Name), Body: io.NewSectionReader(file, 0, size), Mark: rand.Text()})
	}
	if errors.Is(err, s3.ErrConflict) {
		err = &fs.PathError{Op: "create", Path: r.Location(upload.Name), Err: fs.ErrExist}
	}
	discard(file)
	return err
}

func (r *remote) Remove(ctx context.Context, name string) error {
	return r.bucket.Remove(ctx, r.lease.guard, r.key(name))
}

func (r *remote) Open(ctx context.Context, name string) (File, error) {
	object, err := r.bucket.Stat(ctx, r.key(name))
	if err != nil {
		return nil, err
	}
	file := &remoteFile{size: object.Size}
	file.contents = sync.OnceValues(func() (io.ReaderAt, error) { return file.download(r.bucket.Reader(ctx, object)) })
	return file, nil
}

// remoteFile is fetched whole when it is first read: the lake checks every byte before it uses any, and
// then reads in small pieces.
type remoteFile struct {
	size     int64
	contents func() (io.ReaderAt, error)
	spilled  *os.File
}

func (f *remoteFile) download(from io.ReaderAt) (_ io.ReaderAt, err error) {
	buffer := make([]byte, min(f.size, inMemoryBytes))
	if f.size <= inMemoryBytes {
		_, err := from.ReadAt(buffer, 0)
		return bytes.NewReader(buffer), err
	}
	if f.spilled, err = os.CreateTemp("", "joist-"); err != nil {
		return nil, err
	}
	// The bare Writer keeps the file from choosing a small buffer of its own.
	_, err = io.CopyBuffer(struct{ io.Writer }{f.spilled}, io.NewSectionReader(from, 0, f.size), buffer)
	return f.spilled, err
}

func (f *remoteFile) Size() int64 { return f.size }

func (f *remoteFile) ReadAt(into []byte, offset int64) (int, error) {
	contents, err := f.contents()
	if err != nil {
		return 0, err
	}
	return contents.ReadAt(into, offset)
}

func (f *remoteFile) Close() error {
	if f.spilled != nil {
		discard(f.spilled)
	}
	return nil
}

func discard(temporary *os.File) {
	_ = temporary.Close()
	_ = os.Remove(temporary.Name())
}
