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
	// spinTimeout is how long a thread spins, waiting for another, before it blocks.
	spinTimeout = 200 * time.Microsecond
	// maxSkipSpins is the most loops after which a background worker blocks without spinning.
	maxSkipSpins = 128
)

// SpinPool runs many short parallel loops, such as the rounds of a peel. Waking a thread takes longer
// than such a loop, so the background workers spin between loops. The caller works too, and never waits
// for a worker that has not begun.
type SpinPool struct {
	workers    int
	current    atomic.Pointer[loop]
	wake       chan struct{}
	background sync.WaitGroup
}

type loop struct {
	ctx        context.Context
	n, grain   int
	body       func(worker, lo, hi int)
	next, done atomic.Int64
	failure    atomic.Pointer[error]
	unfinished sync.WaitGroup // one, until done reaches n
}

// SpinPool starts the pool's background workers. The caller ends them with Close.
func (p Pool) SpinPool() *SpinPool {
	s := &SpinPool{workers: p.Workers(), wake: make(chan struct{}, p.Workers()-1)}
	for worker := 1; worker < s.workers; worker++ {
		s.background.Go(func() { s.serve(worker) })
	}
	return s
}

// Workers is the number of goroutines that For may use.
func (p *SpinPool) Workers() int { return p.workers }

// Close ends the background workers.
func (p *SpinPool) Close() {
	p.current.Store(nil)
	close(p.wake)
	p.background.Wait()
}

// For is Pool.For without progress reports. One goroutine calls it at a time, and is worker 0.
func (p *SpinPool) For(ctx context.Context, n, grain int, body func(worker, lo, hi int)) error {
	if n <= grain {
		if n > 0 {
			body(0, 0, n)
		}
		return ctx.Err()
	}
	l := &loop{ctx: ctx, n: n, grain: max(grain, 1), body: body}
	l.unfinished.Add(1)
	p.current.Store(l)
	for len(p.wake) < min(cap(p.wake), (n-1)/l.grain) {
		p.wake <- struct{}{}
	}
	l.runRanges(0)
	spinUntil(func() bool { return l.done.Load() == int64(n) })
	l.unfinished.Wait()
	if err := l.failure.Load(); err != nil {
		return *err
	}
	return ctx.Err()
}

// serve works on each loop that it sees.
//
// Exponential backoff: where threads outnumber free cores, spinning only keeps the caller from starting
// the next loop, so a worker whose spin has timed out skips the next ones.
func (p *SpinPool) serve(worker int) {
	skipSpins, backoff := 0, 0
	for range p.wake {
		for l := p.current.Load(); l != nil; l = p.current.Load() {
			l.runRanges(worker)
			if skipSpins > 0 {
				skipSpins--
				break
			}
			replaced := spinUntil(func() bool { return p.current.Load() != l })
			if !replaced {
				skipSpins, backoff = backoff, min(2*backoff+1, maxSkipSpins)
				break
			}
			backoff /= 2
		}
	}
}

// spinUntil reports whether something happens within spinTimeout.
func spinUntil(happened func() bool) bool {
	for start := time.Now(); time.Since(start) < spinTimeout; runtime.Gosched() {
		for range 1000 {
			if happened() {
				return true
			}
		}
	}
	return false
}

func (l *loop) runRanges(worker int) {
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
