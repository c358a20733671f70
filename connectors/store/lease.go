package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/joistflow/joist/connectors/internal/s3"
)

const (
	// leaseTerm is how long a lock must stay unchanged before another writer may take it. Each side
	// measures it on its own clock, so the clocks need not agree.
	leaseTerm = 12 * time.Second
	// renewalsPerTerm lets several renewals fail in a row.
	renewalsPerTerm = 6
)

var errLeaseLost = errors.New("this run was out of touch for too long, and another has taken the lake over")

// lease is an object that its holder keeps rewriting, each time on condition that it is still the
// holder's own last version.
type lease struct {
	bucket *s3.Bucket
	key    string
	term   time.Duration
	owner  string

	// safeUntil is when the holder must stop writing: well before anyone can take over.
	safeUntil atomic.Pointer[time.Time]

	mutex    sync.Mutex
	etag     string
	versions int
	lost     bool
}

// acquire takes a lease that is free, or that is not renewed for a whole term.
func acquire(ctx context.Context, bucket *s3.Bucket, key string, term time.Duration) (*lease, error) {
	l := &lease{bucket: bucket, key: key, term: term, owner: rand.Text()}
	var err error
	if l.etag, err = l.awaitExpiry(ctx); err != nil {
		return nil, err
	}
	if err := l.renew(ctx); errors.Is(err, errLeaseLost) {
		return nil, ErrLocked
	} else if err != nil {
		return nil, err
	}
	return l, nil
}

// awaitExpiry returns the ETag of a lock that was abandoned, or "" once there is none.
func (l *lease) awaitExpiry(ctx context.Context) (string, error) {
	var etag string
	for since := (time.Time{}); ; {
		lock, err := l.bucket.Stat(ctx, l.key)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return "", nil
		case err != nil:
			return "", err
		case since.IsZero():
			etag, since = lock.ETag, time.Now()
		case lock.ETag != etag:
			return "", ErrLocked
		case time.Since(since) > l.term:
			return etag, nil
		}
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(l.term / renewalsPerTerm / 4):
		}
	}
}

func (l *lease) renew(ctx context.Context) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for !l.lost {
		sent := time.Now()
		etag, err := l.write(ctx, l.etag)
		if err == nil {
			l.etag = etag
			l.safeUntil.Store(new(sent.Add(l.term * 2 / 3)))
		}
		if !errors.Is(err, s3.ErrConflict) {
			return err
		}
		// A renewal that timed out may have succeeded all the same.
		lock, err := l.bucket.Stat(ctx, l.key)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		l.lost = !strings.HasPrefix(lock.Mark, l.owner) || lock.ETag == l.etag
		l.etag = lock.ETag
	}
	return errLeaseLost
}

func (l *lease) write(ctx context.Context, replaces string) (string, error) {
	l.versions++
	version := fmt.Sprintf("%s-%d", l.owner, l.versions)
	body := io.NewSectionReader(strings.NewReader(version), 0, int64(len(version)))
	return l.bucket.Put(ctx, s3.Within(l.term/3), s3.Write{Key: l.key, Body: body, Replaces: replaces, Mark: version})
}

// checkConditions makes sure that the server refuses to create an object twice, as all else relies on it.
func (l *lease) checkConditions(ctx context.Context) error {
	etag, err := l.write(ctx, "")
	if errors.Is(err, s3.ErrConflict) {
		return nil
	}
	if err == nil {
		l.etag = etag
		err = errors.New("the server ignores conditional writes, so two runs could overwrite each other; use one that honours If-None-Match and If-Match")
	}
	return err
}

// keepAlive renews the lease until ctx ends. A failure shows when the holder next writes.
func (l *lease) keepAlive(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(l.term / renewalsPerTerm):
			_ = l.renew(ctx)
		}
	}
}

// guard is the s3.Guard of every change to the lake. It asks the server whether the lease still holds,
// since a clock stands still while its machine sleeps, and cancels the request if renewals then stop.
func (l *lease) guard(ctx context.Context) (context.Context, context.CancelFunc, error) {
	if err := l.renew(ctx); err != nil {
		return nil, nil, err
	}
	left := func() time.Duration { return time.Until(*l.safeUntil.Load()) }
	ctx, cancel := context.WithCancel(ctx)
	if left() <= 0 {
		cancel()
	}
	go func() {
		defer cancel()
		for ctx.Err() == nil && left() > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(left()):
			}
		}
	}()
	return ctx, cancel, nil
}

// release frees the lease. If that fails, it expires.
func (l *lease) release(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, l.term)
	defer cancel()
	_ = l.bucket.Remove(ctx, l.guard, l.key)
}
