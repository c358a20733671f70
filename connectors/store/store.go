package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/joistflow/joist/connectors/internal/s3"
)

// Store holds files under names with forward slashes. A file appears whole or not at all, and is
// never overwritten.
type Store interface {
	// Open returns an error that is fs.ErrNotExist if there is no such file.
	Open(ctx context.Context, name string) (File, error)
	// List returns the names of what lies directly in a folder, which need not exist.
	List(ctx context.Context, dir string) ([]string, error)
	// Lock makes the caller the only writer, or returns ErrLocked. It gives a local folder in which to
	// prepare files for Put. Put and Remove need the lock, which ends with the process that holds it.
	Lock(ctx context.Context) (scratch string, unlock func(), err error)
	// Put moves local files into the store. Its error is fs.ErrExist if a name is taken.
	Put(ctx context.Context, uploads ...Upload) error
	// Remove deletes a file, if it exists.
	Remove(ctx context.Context, name string) error
	// Location is the path or URL by which other programs reach a file.
	Location(name string) string
}

// File is an open file of a Store.
type File interface {
	io.ReaderAt
	io.Closer
	Size() int64
}

// Upload is a local file and the name that it is to have.
type Upload struct {
	Local, Name string
	// Staged, in place of Local, is a file that Stager.Stage has written.
	Staged string
	// Disposable is set for a file that need not survive a power cut, so that it need not be synced.
	Disposable bool

	synced bool
}

// Prepare does for some uploads at once what each Put would do before it moves its own. That saves waits for
// the disk where they have to be put one after another. The files must not change after it.
func Prepare(s Store, uploads []Upload) error {
	if _, onDisk := s.(diskStore); onDisk {
		return syncUploads(uploads)
	}
	return nil
}

// ErrLocked says that another process is writing to the store.
var ErrLocked = errors.New("another run is writing to it")

// At returns the store at a folder or an s3:// URL.
func At(location string) (Store, error) {
	if s3.Names(location) {
		bucket, prefix, err := s3.Open(location)
		if err != nil {
			return nil, err
		}
		return &s3Store{bucket: bucket, prefix: prefix, term: leaseTerm}, nil
	}
	if scheme, _, isURL := strings.Cut(location, "://"); isURL {
		return nil, fmt.Errorf("a lake cannot be at a %s:// address; give a folder, or s3://BUCKET/PREFIX with the server in AWS_ENDPOINT_URL", scheme)
	}
	return diskStore{root: location}, nil
}
