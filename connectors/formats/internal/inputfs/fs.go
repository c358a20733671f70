package inputfs

import (
	"context"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/joistflow/joist/connectors/internal/s3"
)

// FS is where inputs are kept. Its paths have forward slashes.
type FS interface {
	// Stat describes a file or folder. Its error wraps fs.ErrNotExist if there is none.
	Stat(ctx context.Context, path string) (Info, error)
	// List describes what a folder holds directly.
	List(ctx context.Context, folder string) ([]Info, error)
	// Open gives access to the first Size bytes of a file.
	Open(ctx context.Context, file Info) (File, error)
}

// Info describes a file or a folder.
type Info struct {
	Path     string
	Folder   bool
	Size     int64
	Modified time.Time
	// Version, with Size, changes whenever the content may have.
	Version string
	// Whole says that the content appeared all at once, so its end is not still being written.
	Whole bool
	// Final says that, besides, the content will never change.
	Final bool
}

// File is a file that has been opened.
type File interface {
	io.ReaderAt
	io.Closer
}

// nopCloser is a File that holds nothing to release.
type nopCloser struct{ io.ReaderAt }

func (nopCloser) Close() error { return nil }

// Resolve returns the file system of a location, and the location's path within it. A location is
// an s3:// URL, a path on this machine, or - for standard input.
func Resolve(location string) (FS, string, error) {
	if s3.Names(location) {
		bucket, key, err := s3.Open(location)
		if err != nil {
			return nil, "", err
		}
		return bucketFS{bucket}, path.Join(bucket.Name, key), nil
	}
	if location == "-" {
		return NewPipe(func() (io.Reader, error) { return os.Stdin, nil }), "stdin", nil
	}
	name := filepath.ToSlash(filepath.Clean(location))
	if info, err := os.Stat(location); err == nil && !info.IsDir() && !info.Mode().IsRegular() {
		return NewPipe(func() (io.Reader, error) { return os.Open(location) }), name, nil
	}
	return diskFS{}, name, nil
}

// Absolute returns the one spelling of a path of an FS that does not depend on the working folder.
func Absolute(files FS, name string) string {
	if _, inBucket := files.(bucketFS); inBucket {
		name = "s3://" + name
	}
	return AbsoluteLocation(name)
}

// AbsoluteLocation is Absolute for a location that a user gave, which need not exist.
func AbsoluteLocation(location string) string {
	if s3.Names(location) {
		_, key, _ := strings.Cut(location, "://")
		return "s3://" + path.Clean(key)
	}
	if absolute, err := filepath.Abs(location); err == nil {
		location = absolute
	}
	return filepath.ToSlash(location)
}
