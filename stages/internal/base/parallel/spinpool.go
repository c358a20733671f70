package parallel

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// patience is how long a thread looks out for another's next step before it sleeps.
	patience = 200 * time.Microsecond
	// maxSkipSpins is the most loops for which a helper goes straight to sleep, after looking out in vain.
	maxSkipSpins = 128
)

// SpinPool shares out loops that come by the thousand and are each over in microseconds, as the rounds
// of a peel are. Waking a thread takes longer than such a loop, so the helpers stay awake between
// loops, and the caller works too and never waits for a helper that has not begun.
type SpinPool struct {
	workers int
	current atomic.Pointer[loop]
	wake    chan struct{}
	helpers sync.WaitGroup
}

type loop struct {
	ctx        context.Context
	n, grain   int
	body       func(worker, lo, hi int)
	next, done atomic.Int64
	failure    atomic.Pointer[error]
	unfinished sync.WaitGroup // one, until done reaches n
}

// SpinPool starts the pool's helpers. The caller ends them with Dismiss.
func (p Pool) SpinPool() *SpinPool {
	c := &SpinPool{workers: p.Workers(), wake: make(chan struct{}, p.Workers()-1)}
	for worker := 1; worker < c.workers; worker++ {
		c.helpers.Go(func() { c.help(worker) })
	}
	return c
}

// Workers is the number of goroutines that For may use.
func (c *SpinPool) Workers() int { return c.workers }

// Close ends the helpers.
func (c *SpinPool) Close() {
	c.current.Store(nil)
	close(c.wake)
	c.helpers.Wait()
}

// For is Pool.For without progress reports. One goroutine calls it at a time, and is worker 0.
func (c *SpinPool) For(ctx context.Context, n, grain int, body func(worker, lo, hi int)) error {
	if n <= grain {
		if n > 0 {
			body(0, 0, n)
		}
		return ctx.Err()
	}
	l := &loop{ctx: ctx, n: n, grain: max(grain, 1), body: body}
	l.unfinished.Add(1)
	c.current.Store(l)
	for len(c.wake) < min(cap(c.wake), (n-1)/l.grain) {
		c.wake <- struct{}{}
	}
	l.drain(0)
	spinUntil(func() bool { return l.done.Load() == int64(n) })
	l.unfinished.Wait()
	if err := l.failure.Load(); err != nil {
		return *err
	}
	return ctx.Err()
}

// help works on each loop that it sees. Where threads outnumber free cores, looking out for a loop only
// keeps the caller from starting it, so a helper that has done so in vain backs off.
func (c *SpinPool) help(worker int) {
	skipSpins, backoff := 0, 0
	for range c.wake {
		for l := c.current.Load(); l != nil; l = c.current.Load() {
			if l.drain(worker); skipSpins > 0 {
				skipSpins--
				break
			}
			if !spinUntil(func() bool { return c.current.Load() != l }) {
				skipSpins, backoff = backoff, min(2*backoff+1, maxSkipSpins)
				break
			}
			backoff /= 2
		}
	}
}

// spinUntil reports whether something happens before patience runs out.
func spinUntil(happened func() bool) bool {
	for start := time.Now(); time.Since(start) < patience; runtime.Gosched() {
		for range 1000 {
			if happened() {
				return true
			}
		}
	}
	return false
}

func (l *loop) drain(worker int) {
	for {
		lo := int(l.next.Add(int64(l.grain))) - l.grain
		if lo >= l.n {
			return
		}
		l.run(worker, lo, min(lo+l.grain, l.n))
	}
}

func (l *loop) run(worker, lo, hi int) {
	defer func() {
		if cause := recover(); cause != nil {
			l.failure.Store(new(fmt.Errorf("internal error: %v", cause)))
		}
		if l.done.Add(int64(hi-lo)) == int64(l.n) {
			l.unfinished.Done()
		}
	}()
	if l.ctx.Err() == nil && l.failure.Load() == nil {
		l.body(worker, lo, hi)
	}
}
