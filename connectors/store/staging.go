package store

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path"
	"strings"
	"time"

	"github.com/joistflow/joist/connectors/internal/s3"
)

// Stager is a Store in which other processes can prepare files for its writer. Readers never see those, and
// what the writer does not Put is removed. The stores that At returns are Stagers.
type Stager interface {
	// BeginStaging makes a place for such files, and returns its name. It needs the lock.
	BeginStaging(ctx context.Context) (place string, err error)
	// EndStaging removes the place and its files, as far as it can. It needs the lock.
	EndStaging(ctx context.Context, place string)
	// Stage writes a file, and returns its name for Upload.Staged. It needs no lock. Its error is
	// ErrNotShared if it cannot reach the place, as in another store at the same path.
	Stage(ctx context.Context, place string, write func(io.Writer) error) (name string, err error)
}

// ErrNotShared says that a process has no way to the store that another is writing.
var ErrNotShared = errors.New("the lake is not shared with this process")

func newPlace() string { return path.Join(scratchName, rand.Text()) }

// checkPlace keeps a name that came from another process within the scratch folder.
func checkPlace(place string) error {
	if id, ok := strings.CutPrefix(place, scratchName+"/"); !ok || id == "" || strings.ContainsAny(id, `/\.`) {
		return ErrNotShared
	}
	return nil
}

func (d diskStore) BeginStaging(context.Context) (string, error) {
	place := newPlace()
	return place, os.Mkdir(d.Location(place), 0o777)
}

func (d diskStore) EndStaging(_ context.Context, place string) { _ = os.RemoveAll(d.Location(place)) }

// Stage syncs the file itself, as the writer may be another user, or on another machine.
func (d diskStore) Stage(_ context.Context, place string, write func(io.Writer) error) (string, error) {
	if err := checkPlace(place); err != nil {
		return "", err
	}
	name := path.Join(place, rand.Text())
	file, err := os.Create(d.Location(name))
	if err != nil {
		return "", errors.Join(ErrNotShared, err)
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	return name, errors.Join(err, file.Close())
}

// BeginStaging marks the place with an object. Its files lie beside that, so that one listing finds them all.
func (r *s3Store) BeginStaging(ctx context.Context) (string, error) {
	place := newPlace()
	mark := io.NewSectionReader(strings.NewReader(place), 0, int64(len(place)))
	_, err := r.bucket.Put(ctx, r.lease.guard, s3.Write{Key: r.key(place), Body: mark, Mark: rand.Text()})
	return place, err
}

// EndStaging also removes what killed writers left.
func (r *s3Store) EndStaging(ctx context.Context, place string) {
	_ = r.Remove(ctx, place) // first, so that no worker begins another file
	names, _ := r.List(ctx, scratchName)
	for _, name := range names {
		_ = r.Remove(ctx, path.Join(scratchName, name))
	}
}

func (r *s3Store) Stage(ctx context.Context, place string, write func(io.Writer) error) (string, error) {
	// A worker need not have a way to the bucket, and should not wait long to find that out.
	const probeTime, uploadTime = 10 * time.Second, time.Hour
	if err := checkPlace(place); err != nil {
		return "", err
	}
	probing, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	if _, err := r.bucket.Stat(probing, r.key(place)); err != nil {
		return "", errors.Join(ErrNotShared, err)
	}
	file, err := os.CreateTemp("", "joist-")
	if err != nil {
		return "", err
	}
	defer closeAndRemove(file)
	_ = os.Remove(file.Name()) // where an open file can be removed, a killed process leaves none
	if err := write(file); err != nil {
		return "", err
	}
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return "", err
	}
	name := place + "-" + rand.Text()
	_, err = r.bucket.Put(ctx, s3.Within(uploadTime), s3.Write{Key: r.key(name), Body: io.NewSectionReader(file, 0, size), Mark: rand.Text()})
	return name, err
}
