package inputfs

import (
	"context"
	"errors"
	"io/fs"
	"strings"

	"github.com/joistflow/joist/connectors/internal/s3"
)

// bucketFS is an FS whose paths are a bucket's name and a key.
type bucketFS struct{ bucket *s3.Bucket }

func (bucketFS) key(path string) string {
	_, key, _ := strings.Cut(path, "/")
	return key
}

func (b bucketFS) describe(object s3.Object) Info {
	return Info{Path: b.bucket.Name + "/" + object.Key, Folder: object.Folder, Size: object.Size, Modified: object.Modified, Version: object.ETag, Whole: true}
}

func (b bucketFS) Stat(ctx context.Context, path string) (Info, error) {
	if key := b.key(path); key != "" {
		// A policy for mail/* denies the key mail, and still allows the folder.
		object, err := b.bucket.Stat(ctx, key)
		if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, s3.ErrDenied) {
			return b.describe(object), err
		}
	}
	_, err := b.List(ctx, path)
	return Info{Path: path, Folder: true}, err
}

func (b bucketFS) List(ctx context.Context, folder string) ([]Info, error) {
	objects, err := b.bucket.List(ctx, b.key(folder))
	if err == nil && len(objects) == 0 { // a bucket has no empty folders
		err = &fs.PathError{Op: "list", Path: folder, Err: fs.ErrNotExist}
	}
	files := make([]Info, len(objects))
	for i, object := range objects {
		files[i] = b.describe(object)
	}
	return files, err
}

func (b bucketFS) Open(ctx context.Context, file Info) (File, error) {
	return nopCloser{b.bucket.Reader(ctx, s3.Object{Key: b.key(file.Path), Size: file.Size, ETag: file.Version})}, nil
}
