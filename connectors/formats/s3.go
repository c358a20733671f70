package formats

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/joistflow/joist/connectors/internal/s3"
)

// At returns the source for an s3:// URL, or else for a path on this machine.
func At(location string, options Options) (*Source, error) {
	if !s3.Names(location) {
		return Local(location, options), nil
	}
	bucket, key, err := s3.Open(location)
	if err != nil {
		return nil, err
	}
	return &Source{Files: bucketFiles{bucket}, Path: path.Join(bucket.Name, key), Options: options}, nil
}

// bucketFiles is Files whose paths are a bucket's name and a key.
type bucketFiles struct{ bucket *s3.Bucket }

func (bucketFiles) key(path string) string {
	_, key, _ := strings.Cut(path, "/")
	return key
}

func (b bucketFiles) describe(object s3.Object) File {
	return File{Path: b.bucket.Name + "/" + object.Key, Folder: object.Folder, Size: object.Size, Modified: object.Modified, Version: object.ETag, Whole: true}
}

func (b bucketFiles) Stat(ctx context.Context, path string) (File, error) {
	if key := b.key(path); key != "" {
		if object, err := b.bucket.Stat(ctx, key); !errors.Is(err, fs.ErrNotExist) {
			return b.describe(object), err
		}
	}
	_, err := b.List(ctx, path)
	return File{Path: path, Folder: true}, err
}

func (b bucketFiles) List(ctx context.Context, folder string) ([]File, error) {
	objects, err := b.bucket.List(ctx, b.key(folder))
	if err == nil && len(objects) == 0 { // a folder exists by what it holds
		err = &fs.PathError{Op: "list", Path: folder, Err: fs.ErrNotExist}
	}
	files := make([]File, len(objects))
	for i, object := range objects {
		files[i] = b.describe(object)
	}
	return files, err
}

func (b bucketFiles) Open(ctx context.Context, file File) (Content, error) {
	return bucketContent{b.bucket.Reader(ctx, s3.Object{Key: b.key(file.Path), Size: file.Size, ETag: file.Version})}, nil
}

type bucketContent struct{ io.ReaderAt }

func (bucketContent) Close() error { return nil }
