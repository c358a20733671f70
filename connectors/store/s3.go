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
	// stagedBytes is that size for the staged files of a commit, which are open parallelUploads at a time.
	stagedBytes = inMemoryBytes / parallelUploads
)

// s3Store is a Store under a prefix of an S3 bucket. Only the holder of its lease changes it.
type s3Store struct {
	bucket *s3.Bucket
	prefix string
	term   time.Duration
	lease  *lease
}

func (r *s3Store) key(name string) string { return path.Join(r.prefix, name) }

func (r *s3Store) Location(name string) string { return r.bucket.URL(r.key(name)) }

func (r *s3Store) List(ctx context.Context, dir string) ([]string, error) {
	objects, err := r.bucket.List(ctx, r.key(dir))
	names := make([]string, len(objects))
	for i, object := range objects {
		names[i] = path.Base(object.Key)
	}
	return names, err
}

func (r *s3Store) Lock(ctx context.Context) (string, func(), error) {
	lease, err := acquire(ctx, r.bucket, r.key(lockName), r.term)
	if err != nil {
		return "", nil, err
	}
	uncancelled := context.WithoutCancel(ctx) // a commit that has begun outlasts ctx
	var scratch string
	err = lease.checkConditions(ctx)
	if err == nil {
		scratch, err = r.makeScratch()
	}
	if err != nil {
		lease.release(uncancelled)
		return "", nil, err
	}
	r.lease = lease
	renewing, stop := context.WithCancel(uncancelled)
	var renewer sync.WaitGroup
	renewer.Go(func() { lease.keepAlive(renewing) })
	return scratch, func() {
		stop()
		renewer.Wait()
		lease.release(uncancelled)
		_ = os.RemoveAll(scratch)
	}, nil
}

// makeScratch also clears what crashed writers of this lake left on this machine.
func (r *s3Store) makeScratch() (string, error) {
	lake := sha256.Sum256([]byte(r.bucket.Endpoint() + r.Location("")))
	pattern := fmt.Sprintf("joist-%x-*", lake[:8])
	left, _ := fs.Glob(os.DirFS(os.TempDir()), pattern)
	for _, name := range left {
		_ = os.RemoveAll(filepath.Join(os.TempDir(), name))
	}
	return os.MkdirTemp("", pattern)
}

func (r *s3Store) Put(ctx context.Context, uploads ...Upload) error {
	if _, err := r.lease.confirm(ctx); err != nil { // first, as a successor may have cleared the local files
		return err
	}
	// One failure does not cancel the other uploads, or they might finish after the caller has cleaned up.
	var group errgroup.Group
	group.SetLimit(parallelUploads)
	for _, upload := range uploads {
		group.Go(func() error { return r.upload(ctx, upload) })
	}
	return group.Wait()
}

// upload passes a staged file through this process, as few servers can copy on the condition that the name is free.
func (r *s3Store) upload(ctx context.Context, upload Upload) (err error) {
	var file File
	if upload.Staged != "" {
		file, err = r.open(ctx, upload.Staged, stagedBytes)
	} else {
		defer func() { _ = os.Remove(upload.Local) }()
		file, err = diskStore{}.Open(ctx, upload.Local)
	}
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = r.bucket.Put(ctx, r.lease.guard, s3.Write{Key: r.key(upload.Name), Body: io.NewSectionReader(file, 0, file.Size()), Mark: rand.Text()})
	if errors.Is(err, s3.ErrConflict) {
		return &fs.PathError{Op: "create", Path: r.Location(upload.Name), Err: fs.ErrExist}
	}
	return err
}

func (r *s3Store) Remove(ctx context.Context, name string) error {
	return r.lease.remove(ctx, r.key(name))
}

func (r *s3Store) Open(ctx context.Context, name string) (File, error) {
	return r.open(ctx, name, inMemoryBytes)
}

// open holds at most so many bytes of the file in memory.
func (r *s3Store) open(ctx context.Context, name string, memory int64) (File, error) {
	object, err := r.bucket.Stat(ctx, r.key(name))
	if err != nil {
		return nil, err
	}
	file := &s3File{size: object.Size}
	file.contents = sync.OnceValues(func() (io.ReaderAt, error) { return file.download(r.bucket.Reader(ctx, object), memory) })
	return file, nil
}

// s3File is fetched whole when it is first read: the lake checks every byte before it uses any, and
// then reads in small pieces.
type s3File struct {
	size     int64
	contents func() (io.ReaderAt, error)
	spilled  *os.File
}

func (f *s3File) download(from io.ReaderAt, memory int64) (_ io.ReaderAt, err error) {
	buffer := make([]byte, min(f.size, memory))
	if f.size <= memory {
		_, err := from.ReadAt(buffer, 0)
		return bytes.NewReader(buffer), err
	}
	if f.spilled, err = os.CreateTemp("", "joist-"); err != nil {
		return nil, err
	}
	_ = os.Remove(f.spilled.Name()) // where an open file can be removed, a killed process leaves none
	// The bare Writer keeps the file from choosing a small buffer of its own.
	_, err = io.CopyBuffer(struct{ io.Writer }{f.spilled}, io.NewSectionReader(from, 0, f.size), buffer)
	return f.spilled, err
}

func (f *s3File) Size() int64 { return f.size }

func (f *s3File) ReadAt(into []byte, offset int64) (int, error) {
	contents, err := f.contents()
	if err != nil {
		return 0, err
	}
	return contents.ReadAt(into, offset)
}

func (f *s3File) Close() error {
	if f.spilled != nil {
		closeAndRemove(f.spilled)
	}
	return nil
}

func closeAndRemove(temporary *os.File) {
	_ = temporary.Close()
	_ = os.Remove(temporary.Name())
}
