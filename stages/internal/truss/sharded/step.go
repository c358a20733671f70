package sharded

import (
	"cmp"
	"context"
	"fmt"
	"weak"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// phase is a kind of step. The first three are done for each part of the cells, and the others for each shard.
type phase uint8

const (
	listPhase phase = iota
	weighPhase
	distributePhase
	sortPhase
	countPhase
	emitCountsPhase
	linkPhase
	visitPhase
	emitLevelsPhase
)

// step is the unit of work. It reads only the arrays that it names and writes only new ones, so it may be done
// on any machine, and twice.
type step struct {
	Phase  phase
	Index  int // of the part or shard
	Arrays map[key]array
}

// reads lists the arrays that a step needs.
func (l Layout) reads(phase phase, index int) []key {
	var keys []key
	switch phase {
	case listPhase:
	case weighPhase, distributePhase:
		keys = append(keys, own(listedKind, index), whole(ranksKind))
	case sortPhase:
		keys = append(keys, own(unsortedKind, index))
	case countPhase, linkPhase:
		for later := index; later < l.shards(); later++ {
			keys = append(keys, own(cellsKind, later))
		}
	case emitCountsPhase:
		keys = append(keys, own(cellsKind, index), own(countsKind, index), whole(verticesKind))
	case visitPhase:
		keys = append(keys, own(boundsKind, index))
		for earlier := range index {
			keys = append(keys, key{capsKind, earlier, index}, key{fixedCapsKind, earlier, index})
		}
		for later := index; later < l.shards(); later++ {
			keys = append(keys, key{joistsKind, index, later}, own(ceilingsKind, later))
		}
	case emitLevelsPhase:
		keys = append(keys, own(cellsKind, index), own(ceilingsKind, index), whole(verticesKind))
	}
	return keys
}

// Task is steps that one worker does at once. It can be encoded with gob, as can an Outcome.
type Task struct {
	Layout Layout
	Steps  []step
}

// Outcome is what a step leaves.
type Outcome struct {
	Written map[key]array
	Told    []int // the shards for which a visit is news
}

// Worker does one job's tasks, one at a time.
type Worker struct {
	// idle is the last task's memory. The next uses it again unless the collector has taken it, as it must when
	// the process does other jobs' tasks in between: each may fill the budget.
	idle weak.Pointer[[]arena]
}

// Do returns the outcome of each of a task's steps.
func (w *Worker) Do(ctx context.Context, site Site, task Task) ([]Outcome, error) {
	steps := site.Pool.Quiet().LimitByMemory(float64(task.Layout.bytes()))
	if !steps.Fits(float64(task.Layout.bytes() - negligibleBytes)) { // it joined after the shards were cut
		return nil, &TooLargeError{Size: task.Layout.Size, Memory: 2 * task.Layout.bytes()}
	}
	steps.Threads = min(steps.Workers(), len(task.Steps))
	arenas := cmp.Or(w.idle.Value(), new([]arena))
	*arenas = append(*arenas, make([]arena, max(steps.Threads-len(*arenas), 0))...)
	defer func() { w.idle = weak.Make(arenas) }()
	site.Pool.Threads /= steps.Threads
	outcomes := make([]Outcome, len(task.Steps))
	return outcomes, steps.Try(ctx, len(outcomes), 1, func(thread, i, _ int) (err error) {
		outcomes[i], err = task.Steps[i].do(ctx, site, task.Layout, &(*arenas)[thread])
		return err
	})
}

// work is a step under way.
type work struct {
	Layout
	arrays
	index  int
	rows   Rows
	pool   parallel.Pool
	memory *arena
}

func (s step) do(ctx context.Context, site Site, layout Layout, memory *arena) (outcome Outcome, err error) {
	memory.reset(layout.ShardWords)
	w := &work{Layout: layout, arrays: newArrays(ctx, site.Store, s.Arrays), index: s.Index, rows: site.Rows, pool: site.Pool.Quiet(), memory: memory}
	switch s.Phase {
	case listPhase:
		err = w.list()
	case weighPhase:
		err = w.weighPivots()
	case distributePhase:
		err = w.distribute()
	case sortPhase:
		err = w.sort()
	case countPhase:
		err = w.count(ctx)
	case emitCountsPhase:
		err = w.emitCounts()
	case linkPhase:
		err = w.link(ctx)
	case visitPhase:
		outcome.Told, err = w.visit(ctx)
	case emitLevelsPhase:
		err = w.emitLevels()
	default:
		err = fmt.Errorf("internal error: shards have no phase %d", s.Phase)
	}
	outcome.Written = w.written
	return outcome, err
}

// read loads a given array into the arena.
func (w *work) read(k key) ([]uint32, error) {
	words := w.memory.take(w.given[k].len())
	return words, w.fill(k, words)
}

// appender returns one with a buffer of its own, for records of so many words.
func (w *work) appender(k key, width int) appender {
	return appender{w.arrays, k, make([]uint32, 0, max(w.ChunkWords, width))}
}

// arena is the memory of one thread. Shards need arrays of very different proportions, so they are cut from
// one block, and the collector has nothing to do.
type arena struct {
	block []uint32
	used  int
}

// reset makes the arena empty, with so many words.
func (a *arena) reset(words int) {
	if len(a.block) != words {
		a.block = nil // frees the old one first
		a.block = make([]uint32, words)
	}
	a.used = 0
}

// take returns n words, which are not cleared.
func (a *arena) take(n int) []uint32 {
	if a.used+n > len(a.block) {
		return make([]uint32, n)
	}
	a.used += n
	return a.block[a.used-n : a.used : a.used]
}

func (a *arena) zeros(n int) []uint32 {
	words := a.take(n)
	clear(words)
	return words
}
