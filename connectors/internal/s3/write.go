package s3

import (
	"context"
	"errors"
	"fmt"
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

// errConditionRefused says that a replacement was refused although the object was as it required.
var errConditionRefused = errors.New("the server refuses an If-Match that holds; use one that honours conditional writes")

// Put uploads an object and returns its ETag. Its error is ErrConflict if the condition fails.
//
// HTTP quotes the ETag in If-Match, but Ceph and DigitalOcean Spaces match only a bare one. The first
// replacement that succeeds settles the form for all later ones.
func (b *Bucket) Put(ctx context.Context, guard Guard, write Write) (etag string, err error) {
	if bare := b.bareETags.Load(); bare != nil || write.Replaces == "" {
		return b.put(ctx, guard, write, bare != nil && *bare)
	}
	for _, bare := range []bool{false, true} {
		if etag, err = b.put(ctx, guard, write, bare); err == nil {
			b.bareETags.Store(&bare)
		}
		if !errors.Is(err, errConditionRefused) {
			break
		}
	}
	return etag, err
}

func (b *Bucket) put(ctx context.Context, guard Guard, write Write, bareETag bool) (etag string, err error) {
	options := write.options(bareETag)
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
	case statErr == nil && write.Replaces != "" && found.ETag == write.Replaces:
		return "", fmt.Errorf("write %s: %w", b.URL(write.Key), errConditionRefused)
	case statErr != nil && !errors.Is(statErr, fs.ErrNotExist):
		return "", statErr
	}
	return "", err
}

func (w Write) options(bareETag bool) minio.PutObjectOptions {
	options := minio.PutObjectOptions{
		UserMetadata: map[string]string{markHeader: w.Mark}, DisableMultipart: w.Body.Size() <= maxSingleUploadBytes,
		SendContentMd5: true, DisableContentSha256: true,
	}
	if w.Replaces == "" {
		options.SetMatchETagExcept("*")
		return options
	}
	options.SetMatchETag(w.Replaces)
	if bareETag {
		// The library always adds quotes, and a transport would see the header only once it is signed.
		// Header shares its values with the options.
		options.Header()["If-Match"][0] = w.Replaces
	}
	return options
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
