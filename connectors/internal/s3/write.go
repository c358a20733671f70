package s3

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/minio/minio-go/v7"
)

const (
	markHeader = "Joist-Mark"
	// maxSingleUploadBytes is the most that S3 takes in one request. An upload in parts loses its condition.
	maxSingleUploadBytes = 5 << 30
)

// Write is one conditional upload.
type Write struct {
	Key  string
	Body *io.SectionReader
	// Replaces is the ETag that the object must have. If it is empty, there must be no object.
	Replaces string
	// Mark is stored with the object. It identifies an attempt that succeeded but whose reply was lost.
	Mark string
}

// Put uploads an object and returns its ETag. Its error is ErrConflict if the condition fails.
func (b *Bucket) Put(ctx context.Context, guard Guard, write Write) (etag string, err error) {
	options := minio.PutObjectOptions{
		UserMetadata: map[string]string{markHeader: write.Mark}, DisableMultipart: write.Body.Size() <= maxSingleUploadBytes,
		SendContentMd5: true, DisableContentSha256: true,
	}
	if write.Replaces == "" {
		options.SetMatchETagExcept("*")
	} else {
		options.SetMatchETag(write.Replaces)
	}
	err = b.retry(ctx, "write", write.Key, guard, func(ctx context.Context) error {
		size := write.Body.Size()
		info, err := b.client.Client.PutObject(ctx, b.Name, write.Key, io.NewSectionReader(write.Body, 0, size), size, options)
		etag = info.ETag
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return "", ErrConflict
	}
	if !errors.Is(err, ErrConflict) {
		return etag, err
	}
	switch found, statErr := b.Stat(ctx, write.Key); {
	case statErr == nil && found.Mark == write.Mark:
		return found.ETag, nil
	case statErr != nil && !errors.Is(statErr, fs.ErrNotExist):
		return "", statErr
	}
	return "", err
}

// Remove deletes an object, if it exists.
func (b *Bucket) Remove(ctx context.Context, guard Guard, key string) error {
	err := b.retry(ctx, "remove", key, guard, func(ctx context.Context) error {
		return b.client.RemoveObject(ctx, b.Name, key, minio.RemoveObjectOptions{})
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
