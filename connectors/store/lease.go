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

// lease is an object that its holder rewrites at intervals, each time on condition that it is still the
// holder's own last version.
//
// A change to the lake needs no renewal of its own. Another writer takes over only after it has seen one
// version stand for a whole term, and it cannot have seen that version before the holder sent it. So for a
// term after it sent a renewal that succeeded, the holder is alone, and it uses only two thirds of that.
type lease struct {
	bucket *s3.Bucket
	key    string
	term   time.Duration
	owner  string

	// renewed is when the last renewal that succeeded was sent.
	renewed atomic.Pointer[time.Time]
	lost    atomic.Bool

	mutex    sync.Mutex // held for a renewal
	etag     string
	versions int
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
	return l.renewLocked(ctx)
}

func (l *lease) renewLocked(ctx context.Context) error {
	for !l.lost.Load() {
		sent := time.Now()
		etag, err := l.write(ctx, l.etag)
		if err == nil {
			l.etag = etag
			l.renewed.Store(&sent)
		}
		if !errors.Is(err, s3.ErrConflict) {
			return err
		}
		// A renewal that timed out may have succeeded all the same.
		if etag, err = l.confirm(ctx); err != nil {
			return err
		}
		if etag == l.etag {
			return fmt.Errorf("the server would not replace %s, which it still holds", l.bucket.URL(l.key))
		}
		l.etag = etag
	}
	return errLeaseLost
}

// confirm reads the lock, and returns its ETag if it is still the holder's. That catches a takeover
// during a pause that stopped all of this machine's clocks, and a read is not limited as writes to one key are.
func (l *lease) confirm(ctx context.Context) (etag string, err error) {
	lock, err := l.bucket.Stat(ctx, l.key)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	if !strings.HasPrefix(lock.Mark, l.owner) {
		l.lost.Store(true)
		return "", errLeaseLost
	}
	return lock.ETag, nil
}

// safeFor is how much longer the holder may write. The monotonic clock stands still while a machine
// sleeps, and the wall clock may be set back, so the one that has run further counts.
func (l *lease) safeFor() time.Duration {
	if l.lost.Load() {
		return 0
	}
	renewed := *l.renewed.Load()
	return l.term*2/3 - max(time.Since(renewed), time.Since(renewed.Round(0)))
}

// renewIfLate renews the lease if keepAlive has fallen behind.
func (l *lease) renewIfLate(ctx context.Context) error {
	isLate := func() bool { return l.safeFor() < l.term/renewalsPerTerm }
	if !isLate() {
		return nil
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !isLate() { // a renewal was under way
		return nil
	}
	return l.renewLocked(ctx)
}

func (l *lease) write(ctx context.Context, replaces string) (string, error) {
	l.versions++
	version := fmt.Sprintf("%s-%d", l.owner, l.versions)
	body := io.NewSectionReader(strings.NewReader(version), 0, int64(len(version)))
	return l.bucket.Put(ctx, s3.Within(l.term/3), s3.Write{Key: l.key, Body: body, Replaces: replaces, Mark: version})
}

// checkConditions makes sure that the server honours both conditions, as all else relies on them.
func (l *lease) checkConditions(ctx context.Context) error {
	// A renewal comes first, so that If-Match is then tried in the form that the server accepts.
	if err := l.renew(ctx); err != nil {
		return err
	}
	for _, probe := range []struct{ header, replaces string }{{"If-None-Match", ""}, {"If-Match", strings.Repeat("0", 32)}} {
		etag, err := l.write(ctx, probe.replaces)
		if err == nil {
			l.etag = etag
			return fmt.Errorf("the server ignores conditional writes with %s, so two runs could overwrite each other; "+
				"use one that honours If-None-Match and If-Match", probe.header)
		}
		if !errors.Is(err, s3.ErrConflict) {
			return err
		}
	}
	return nil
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

// guard is the s3.Guard of every change to the lake. It cancels the request if renewals stop.
func (l *lease) guard(ctx context.Context) (context.Context, context.CancelFunc, error) {
	if err := l.renewIfLate(ctx); err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	if l.safeFor() <= 0 {
		cancel()
	}
	go func() {
		defer cancel()
		for ctx.Err() == nil && l.safeFor() > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(l.safeFor()):
			}
		}
	}()
	return ctx, cancel, nil
}

// remove deletes an object, if the lease still holds.
func (l *lease) remove(ctx context.Context, key string) error {
	if _, err := l.confirm(ctx); err != nil {
		return err
	}
	return l.bucket.Remove(ctx, l.guard, key)
}

// release frees the lease. If that fails, it expires.
func (l *lease) release(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, l.term)
	defer cancel()
	_ = l.remove(ctx, l.key)
}
