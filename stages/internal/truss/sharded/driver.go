package sharded

import (
	"context"
	"slices"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Site is where steps are done.
type Site struct {
	// Pool is what one process may use: this one, or the least of the workers.
	Pool  parallel.Pool
	Store Store
	Rows  Rows
	// If there are Workers, Send has one of them call Worker.Do. It is called for several tasks at once.
	Workers int
	Send    func(ctx context.Context, task Task) ([]Outcome, error)
}

// partsPerWorker evens out parts that take longer than others.
const partsPerWorker = 2

// driver orders the steps, and knows where each array is. It reads no cell.
type driver struct {
	site   Site
	layout Layout
	// atOnce is the number of shards that a process may hold.
	atOnce int
	arenas []arena // for the steps that are done here

	mutex    sync.Mutex
	arrays   map[key]array
	replaced []array // steps under way may still read them
	quiet    []bool  // by shard: whether it has had no news since its last visit began
}

func newDriver(site Site, size int, job job) *driver {
	return &driver{
		site: site, atOnce: 1, arenas: make([]arena, site.Pool.Workers()), arrays: map[key]array{},
		layout: Layout{Size: size, Job: job, Parts: max(partsPerWorker*site.Workers, 1), ChunkWords: chunkWords(site.Pool)},
	}
}

// run does a phase's step for each of n parts or shards, atOnce of them in a process, and returns how many
// it did. Visits skip the quiet shards.
func (d *driver) run(ctx context.Context, phase phase, n, atOnce int) (done int, err error) {
	lanes, perTask := atOnce, 1
	if d.site.Workers > 0 {
		lanes, perTask = n, atOnce
		if phase == visitPhase { // a visit that is handed out later has more news
			lanes = d.site.Workers
		}
	}
	next := 0
	take := func() (steps []step) {
		d.mutex.Lock()
		defer d.mutex.Unlock()
		for ; next < n && len(steps) < perTask; next++ {
			if phase != visitPhase || !d.quiet[next] {
				steps = append(steps, d.begin(phase, next))
			}
		}
		done += len(steps)
		return steps
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	err = parallel.Pool{Threads: lanes}.For(ctx, lanes, 1, func(_, lane, _ int) {
		for steps := take(); len(steps) > 0 && ctx.Err() == nil; steps = take() {
			outcomes, err := d.do(ctx, Task{d.layout, steps}, lane, lanes)
			if err != nil {
				fail(err)
				return
			}
			d.accept(outcomes)
			if phase != visitPhase {
				d.site.Pool.Report(int64(steps[0].Index+len(steps)), int64(n))
			}
		}
	})
	if ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	if err != nil {
		return 0, err
	}
	return done, d.drop(ctx)
}

// each is run for every shard, and then drops the arrays that were only for that phase.
func (d *driver) each(ctx context.Context, phase phase, atOnce int, used ...kind) error {
	if _, err := d.run(ctx, phase, d.layout.shards(), atOnce); err != nil {
		return err
	}
	return d.drop(ctx, used...)
}

// begin needs the mutex held.
func (d *driver) begin(phase phase, index int) step {
	s := step{Phase: phase, Index: index, Arrays: map[key]array{}}
	for _, k := range d.layout.reads(phase, index) {
		if a, exists := d.arrays[k]; exists {
			s.Arrays[k] = a
		}
	}
	if phase == visitPhase {
		d.quiet[index] = true
	}
	return s
}

func (d *driver) do(ctx context.Context, task Task, lane, lanes int) ([]Outcome, error) {
	if d.site.Workers > 0 {
		return d.site.Send(ctx, task)
	}
	site := d.site
	site.Pool.Threads /= lanes
	outcome, err := task.Steps[0].do(ctx, site, task.Layout, &d.arenas[lane])
	return []Outcome{outcome}, err
}

// accept makes the written arrays known. Ceilings and caps replace the old ones, and any other array grows.
func (d *driver) accept(outcomes []Outcome) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	for _, outcome := range outcomes {
		for k, written := range outcome.Written {
			if k.Kind == ceilingsKind || k.Kind == capsKind {
				d.replaced, d.arrays[k] = append(d.replaced, d.arrays[k]), nil
			}
			d.arrays[k] = append(d.arrays[k], written...)
		}
		for _, shard := range outcome.Told {
			d.quiet[shard] = false
		}
	}
}

// drop deletes the replaced arrays, and those of some kinds. No step may be under way.
func (d *driver) drop(ctx context.Context, kinds ...kind) error {
	for k, a := range d.arrays {
		if slices.Contains(kinds, k.Kind) {
			d.replaced = append(d.replaced, a)
			delete(d.arrays, k)
		}
	}
	var blobs []string
	for _, c := range slices.Concat(d.replaced...) {
		blobs = append(blobs, c.Blob)
	}
	d.replaced = nil
	return d.site.Store.Delete(ctx, blobs...)
}
