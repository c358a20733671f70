package parallel

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Pool is what a kernel may use. Its fields match pipeline.Resources, so a stage converts one to
// the other. The zero Pool is one thread with no memory limit.
type Pool struct {
	Threads  int
	Memory   int64                   // bytes; zero means no limit
	Progress func(done, total int64) // may be nil; safe for concurrent use
	// Exceed decides on work that needs so many bytes more than Memory. If it is nil, all such work is refused.
	Exceed func(bytes float64) error
}

// Workers is the number of goroutines that For may run, and so the number of scratch areas to keep.
func (p Pool) Workers() int { return max(p.Threads, 1) }

// Fits reports whether an allocation of that many bytes is within the budget. It takes a float
// because estimates of work can pass 2^63.
func (p Pool) Fits(bytes float64) bool { return p.Memory == 0 || bytes <= float64(p.Memory) }

// Require is Fits for work that has no other way. Its error reads "too many for the memory allowed: raise
// --memory…"; put those things before it, and another remedy after it.
func (p Pool) Require(bytes float64) error {
	switch {
	case p.Fits(bytes):
		return nil
	case p.Exceed == nil:
		return errors.New("too many for the memory allowed: raise --memory")
	}
	return p.Exceed(bytes - float64(p.Memory))
}

// Holding returns what is left of the pool while so many bytes are in use.
func (p Pool) Holding(bytes float64) Pool {
	if p.Memory > 0 {
		p.Memory = int64(max(float64(p.Memory)-bytes, 1))
	}
	return p
}

// LimitByMemory returns the pool with no more threads than can each take that many bytes of the budget,
// but at least one.
func (p Pool) LimitByMemory(bytes float64) Pool {
	for p.Threads > 1 && !p.Fits(bytes*float64(p.Threads)) {
		p.Threads--
	}
	return p
}

// Report tells the user how far the current phase has come.
func (p Pool) Report(done, total int64) {
	if p.Progress != nil {
		p.Progress(done, total)
	}
}

// Quiet returns the pool without progress reports, for loops inside a longer phase.
func (p Pool) Quiet() Pool {
	p.Progress = nil
	return p
}

// For calls body on ranges of at most grain items that together cover 0 to n. Ranges are handed
// out on demand, so skewed work balances. Cancellation is seen between ranges: choose a grain that
// takes well under a second.
func (p Pool) For(ctx context.Context, n, grain int, body func(worker, lo, hi int)) error {
	return p.Try(ctx, n, grain, func(worker, lo, hi int) error {
		body(worker, lo, hi)
		return nil
	})
}

// Try is For with a body that can fail. The first error stops the loop.
func (p Pool) Try(ctx context.Context, n, grain int, body func(worker, lo, hi int) error) error {
	grain = max(grain, 1)
	var next atomic.Int64
	runRanges := func(ctx context.Context, worker int) error {
		for ctx.Err() == nil {
			lo := int(next.Add(int64(grain))) - grain
			if lo >= n {
				return nil
			}
			if err := body(worker, lo, min(lo+grain, n)); err != nil {
				return err
			}
			if worker == 0 {
				p.Report(int64(min(lo+grain, n)), int64(n))
			}
		}
		return ctx.Err()
	}
	workers := min(p.Workers(), (n+grain-1)/grain)
	if workers <= 1 {
		return runRanges(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	for worker := range workers {
		group.Go(func() (err error) {
			// The runner cannot recover a panic on this goroutine.
			defer func() {
				if cause := recover(); cause != nil {
					err = fmt.Errorf("internal error: %v", cause)
				}
			}()
			return runRanges(ctx, worker)
		})
	}
	return group.Wait()
}
