package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// arrivals is what the sources have brought to the epoch in the making.
type arrivals struct {
	mutex      sync.Mutex
	rows       int
	mustCommit bool // a source restarted, or asked for an epoch
	forgot     []string
	done       bool // no source will bring more
	committed  []func(context.Context) error
	began      time.Time // when the last round of polls did
}

func (a *arrivals) acknowledge(ctx context.Context) error {
	// The rows are in the lake, so a signal to stop should not keep the source from knowing.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 30*time.Second)
	defer cancel()
	for _, committed := range a.committed {
		if err := committed(ctx); err != nil {
			return fmt.Errorf("acknowledge committed input: %w", err)
		}
	}
	return nil
}

// checkForgotten fails unless the sources have taken a path or name for exactly one file.
func (a *arrivals) checkForgotten(name string) error {
	switch files := slices.Compact(slices.Sorted(slices.Values(a.forgot))); len(files) {
	case 0:
		return fmt.Errorf("no source has the rows of %s in its history; give the file's last path, and check that its source has history: keep", name)
	case 1:
		return nil
	default:
		return fmt.Errorf("%s names %d files, such as %s and %s, so nothing was forgotten; give the whole path of one", name, len(files), files[0], files[1])
	}
}

func (r *run) hasWork(a *arrivals) bool {
	return a.rows > 0 || a.mustCommit || r.reconfigured || slices.ContainsFunc(r.stages, func(s *stageRun) bool {
		return s.stale || slices.ContainsFunc(s.outputs, func(out *output) bool { return r.outdated(s, out) })
	})
}

// awaitEpoch polls the sources until an epoch is due. The first is due at once.
func (r *run) awaitEpoch(ctx context.Context, first bool) (*arrivals, error) {
	every, limit := cmp.Or(r.config.Follow.Every, defaultFollowEvery), r.config.Follow.Rows
	interval := min(max(every/10, time.Millisecond), 500*time.Millisecond)
	a := &arrivals{}
	var due time.Time
	for prepared := false; ; {
		request := PollRequest{Follow: r.options.Follow}
		if first {
			request.Forget = r.options.Forget
		}
		if r.options.Follow && limit > 0 {
			request.MaxRows = limit - a.rows
		}
		if err := r.pollSources(ctx, request, a); err != nil {
			return nil, err
		}
		waiting := r.hasWork(a)
		if waiting && due.IsZero() {
			due = a.began.Add(every)
		}
		if first || a.done || limit > 0 && a.rows >= limit || waiting && !time.Now().Before(due) {
			return a, nil
		}
		if !waiting && !prepared {
			if err := r.prepareTrackers(ctx); err != nil {
				return nil, err
			}
			prepared = true
		}
		if err := r.feedSinks(ctx, true); err != nil {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(interval):
		}
	}
}

func (r *run) pollSources(ctx context.Context, request PollRequest, a *arrivals) error {
	a.done, a.began = true, time.Now()
	group, ctx := errgroup.WithContext(ctx)
	for _, s := range r.stages {
		if s.stage.Poll != nil {
			group.Go(func() error { return s.wrapError(state.Key{}, r.poll(ctx, s, request, a)) })
		}
	}
	return group.Wait()
}

func (r *run) countSources() (sources int) {
	for _, s := range r.stages {
		if s.stage.Poll != nil {
			sources++
		}
	}
	return sources
}

func (r *run) poll(ctx context.Context, s *stageRun, request PollRequest, a *arrivals) error {
	start, oldHints := time.Now(), s.hints
	request.Stored = r.stored(s)
	s.hints = map[string]string{}
	if !s.stale {
		request.Cursor = s.cursor
	}
	request.DurableName = r.durableName(s)
	if !r.options.Follow {
		r.report(Event{Kind: Progress, Stage: s.ID})
	}
	var arrival Arrival
	resources := r.resources(s, r.options.Threads, !r.options.Follow)
	resources.Memory /= int64(r.countSources()) // they are polled at once
	got, err := r.call(ctx, s, nil, resources, true, func(ctx context.Context, job *Job) (err error) {
		arrival, err = s.stage.Poll(ctx, job, request)
		return err
	})
	if err != nil {
		return err
	}
	s.cursor = arrival.Cursor
	r.reportSource(s, arrival)
	replaces := arrival.Restart || s.stale
	if !replaces {
		maps.Copy(s.hints, oldHints)
	}
	s.restarted = s.restarted || arrival.Restart
	s.history.accept(got, replaces)
	if err := s.accept(state.Key{}, got, !replaces); err != nil {
		return err
	}
	if s.outcome != Unchanged {
		s.elapsed += time.Since(start)
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.rows += got.Added()
	a.forgot = append(a.forgot, arrival.Forgot...)
	a.mustCommit = a.mustCommit || arrival.Restart || arrival.MustCommit || len(got) > 0
	a.done = a.done && arrival.Done
	if arrival.Committed != nil {
		a.committed = append(a.committed, arrival.Committed)
	}
	return nil
}

// reportLoss tells how many rows a source's restart has taken out of the first table that holds them.
func (r *run) reportLoss(s *stageRun) error {
	if s.main().Transient || !s.followsRestart() {
		return nil
	}
	var gone, all int
	for key, change := range s.main().Changes {
		missing, err := batches.CountMissing(r.spool, s.main().Schema, change.Before, s.main().Parts[key])
		if err != nil {
			return err
		}
		gone, all = gone+missing, all+change.Before.Len()
	}
	if gone > 0 {
		r.report(Event{Kind: Notice, Stage: s.ID, Text: fmt.Sprintf("%d of its %d rows have left with the input that gave them", gone, all)})
	}
	return nil
}

func (s *stageRun) followsRestart() bool {
	return s.restarted || slices.ContainsFunc(s.inputs, func(input *stageRun) bool { return input.main().Transient && input.followsRestart() })
}
