// Package s3 reads and writes a bucket on S3-compatible storage.
//
// Every write is conditional, and every read is of one version of an object. A request that fails with a
// retryable error is repeated with exponential backoff, for about half a minute. A read takes one request
// for each 16 MiB.
package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"strings"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const (
	scheme = "s3://"
	// rangeBytes bounds one request, so that a cut connection repeats little and a stalled one times out.
	rangeBytes = 16 << 20
)

// Bucket is one bucket. Keys have no leading or trailing slash.
type Bucket struct {
	Name     string
	client   minio.Core
	region   string // as the environment gives it, or empty
	keysFrom string // where the credentials come from, for messages
	// bareETags says whether the server wants If-Match without quotes. It is nil until a replacement has shown that.
	bareETags atomic.Pointer[bool]
}

// Object describes an object, or a prefix that has objects under it.
type Object struct {
	Key      string
	Folder   bool
	Size     int64
	Modified time.Time
	ETag     string
	// Mark is that of the Write that made the object. Only Stat fills it in.
	Mark string
}

// Names reports whether a location is an S3 URL.
func Names(location string) bool { return strings.HasPrefix(strings.ToLower(location), scheme) }

// Open returns the bucket and key of an s3:// URL, with the endpoint, region and credentials that the
// environment gives. It sends no request.
func Open(location string) (bucket *Bucket, key string, err error) {
	// A key is not escaped, so the URL is cut by hand.
	name, key, _ := strings.Cut(location[len(scheme):], "/")
	if strings.Contains(name, ":") || s3utils.CheckValidBucketName(name) != nil {
		return nil, "", errors.New("an S3 location is s3://BUCKET/PREFIX, with a valid bucket name; keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	endpoint, err := url.Parse(cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com"))
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Host == "" || strings.Trim(endpoint.Path, "/") != "" {
		return nil, "", errors.New("AWS_ENDPOINT_URL must be a server's address and nothing more, such as https://storage.example.org:9000")
	}
	keys, keysFrom, err := findCredentials()
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", location, err)
	}
	region := cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
	client, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds: keys, Secure: endpoint.Scheme == "https", Region: region,
		MaxRetries: 1, // the library would neither resume a body nor check a lease between attempts
	})
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", location, err)
	}
	return &Bucket{Name: name, client: *client, region: region, keysFrom: keysFrom}, path.Clean("/" + key)[1:], nil
}

// URL is the location of a key.
func (b *Bucket) URL(key string) string { return scheme + path.Join(b.Name, key) }

// Endpoint is the address of the bucket's server.
func (b *Bucket) Endpoint() string { return b.client.EndpointURL().Host }

// Stat describes an object. Its error is fs.ErrNotExist if there is none.
func (b *Bucket) Stat(ctx context.Context, key string) (object Object, err error) {
	err = b.retry(ctx, "look up", key, defaultGuard, func(ctx context.Context) error {
		info, err := b.client.StatObject(ctx, b.Name, key, minio.StatObjectOptions{})
		object = Object{Key: key, Size: info.Size, Modified: info.LastModified, ETag: info.ETag, Mark: info.UserMetadata[markHeader]}
		return err
	})
	if errors.Is(err, ErrDenied) || errors.Is(err, errBadRequest) {
		return Object{}, b.explainRefusal(ctx, key, err)
	}
	return object, err
}

// explainRefusal lists a key whose look-up was refused. The answer to a HEAD request has no body, and so
// gives no reason. Under a policy for one prefix, it may also be "denied" for a key that is merely missing.
func (b *Bucket) explainRefusal(ctx context.Context, key string, refusal error) error {
	exists := false
	err := b.retry(ctx, "look up", key, defaultGuard, func(ctx context.Context) error {
		// Keys are listed in order, so this one is the first if it is there.
		for info := range b.client.ListObjectsIter(ctx, b.Name, minio.ListObjectsOptions{Prefix: key, Recursive: true, MaxKeys: 1}) {
			exists = info.Key == key
			return info.Err
		}
		return ctx.Err()
	})
	switch {
	case err != nil:
		return err
	case !exists:
		return fmt.Errorf("look up %s: %w", b.URL(key), fs.ErrNotExist)
	case errors.Is(refusal, ErrDenied):
		return fmt.Errorf("look up %s: access denied; the credentials may list it, but must also be allowed to read it", b.URL(key))
	}
	return refusal
}

// List describes what lies directly in a folder.
func (b *Bucket) List(ctx context.Context, folder string) (objects []Object, err error) {
	prefix := strings.TrimPrefix(folder+"/", "/")
	err = b.retry(ctx, "list", folder, defaultGuard, func(ctx context.Context) error {
		objects = nil
		for info := range b.client.ListObjectsIter(ctx, b.Name, minio.ListObjectsOptions{Prefix: prefix}) {
			if info.Err != nil {
				return info.Err
			}
			if info.Key != prefix { // consoles mark a folder with an empty object
				key, isFolder := strings.CutSuffix(info.Key, "/")
				objects = append(objects, Object{Key: key, Folder: isFolder, Size: info.Size, Modified: info.LastModified, ETag: strings.Trim(info.ETag, `"`)})
			}
		}
		return ctx.Err() // cancellation ends the listing with no error of its own
	})
	return objects, err
}

// Reader reads one version of an object. Its error is fs.ErrNotExist once that is replaced or removed.
func (b *Bucket) Reader(ctx context.Context, object Object) io.ReaderAt {
	return readerAt(func(into []byte, offset int64) (int, error) { return b.readAt(ctx, object, into, offset) })
}

type readerAt func(into []byte, offset int64) (int, error)

func (read readerAt) ReadAt(into []byte, offset int64) (int, error) { return read(into, offset) }

func (b *Bucket) readAt(ctx context.Context, object Object, into []byte, offset int64) (int, error) {
	want, done := int(min(int64(len(into)), max(object.Size-offset, 0))), 0
	for done < want {
		part := into[done:min(want, done+rangeBytes)]
		err := b.retry(ctx, "read", object.Key, defaultGuard, func(ctx context.Context) error {
			return b.readRange(ctx, object, part, offset+int64(done))
		})
		if errors.Is(err, ErrConflict) {
			return done, fmt.Errorf("%s was replaced while it was read (%w); run again", b.URL(object.Key), fs.ErrNotExist)
		}
		if err != nil {
			return done, err
		}
		done += len(part)
	}
	if done < len(into) {
		return done, io.EOF
	}
	return done, nil
}

func (b *Bucket) readRange(ctx context.Context, object Object, into []byte, offset int64) error {
	var options minio.GetObjectOptions
	if err := options.SetRange(offset, offset+int64(len(into))-1); err != nil {
		return err
	}
	body, info, _, err := b.client.GetObject(ctx, b.Name, object.Key, options)
	if err != nil {
		return err
	}
	defer body.Close()
	if info.ETag != object.ETag { // checked here, as servers ignore If-Match or differ in its form
		return ErrConflict
	}
	_, err = io.ReadFull(body, into)
	return err
}
