package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// The shares of the memory budget, in eighths. The labels and the trackers come out of the jobs' share.
const (
	tableEighths  = 1
	jobEighths    = 6
	writerEighths = 1
)

const (
	briefTableBytes = 48 << 20
	// leastBudget is the least that the runner itself can keep to.
	leastBudget = 32e6
)

// budget is what one process may use.
type budget struct {
	memory  int64 // zero for no limit
	soft    bool  // see RunOptions.SoftMemory
	threads int
}

func (b budget) isSoft() bool { return b.soft || b.memory < leastBudget }

// memoryError refuses work that does not fit in the budget.
type memoryError struct{ budget float64 } // one that would do

func (e memoryError) Error() string {
	megabytes := math.Ceil(e.budget / 1e6)
	step := math.Pow(10, math.Max(math.Floor(math.Log10(megabytes))-1, 0)) // two digits, rounded up
	size, unit := math.Ceil(megabytes/step)*step, "MB"
	if size >= 1e4 {
		size, unit = size/1e3, "GB"
	}
	return fmt.Sprintf("too many for the memory allowed: raise --memory to at least %.0f%s", size, unit)
}

func isRefused(err error) bool {
	_, refused := errors.AsType[memoryError](err)
	return refused
}

// share is what goes with some of the threads, while the process holds so many bytes for all jobs.
func (b budget) share(threads int, held int64) Resources {
	if b.memory == 0 {
		return Resources{Threads: threads}
	}
	forJobs, part := float64(b.memory/8*jobEighths), float64(threads)/float64(b.threads)
	if b.isSoft() {
		planned := forJobs * part
		return Resources{Threads: threads, Memory: int64(planned), Exceed: func(excess float64) error {
			if planned+excess <= float64(b.memory) {
				return nil
			}
			return memoryError{(planned + excess + float64(held)) / jobEighths * 8}
		}}
	}
	planned := max((forJobs-float64(held))*part, 1)
	return Resources{Threads: threads, Memory: int64(planned), Exceed: func(excess float64) error {
		return memoryError{((planned+excess)/part + float64(held)) / jobEighths * 8}
	}}
}

// reserve takes an estimate off a share. Half of an estimate is the least that is surely needed.
func (b budget) reserve(share *Resources, bytes float64) error {
	if b.isSoft() {
		return share.require(bytes / 2)
	}
	const busBytes = 8e6 // the rows on their way, for which a job that fills its share must leave room
	if err := share.require(bytes + min(bytes/4, busBytes)); err != nil {
		return err
	}
	share.Memory = max(share.Memory-int64(bytes), 1)
	return nil
}

// require returns an error unless so many bytes may be held at once.
func (r Resources) require(bytes float64) error {
	if r.Exceed == nil || bytes <= float64(r.Memory) {
		return nil
	}
	return r.Exceed(bytes - float64(r.Memory))
}

// admit is require for what the runner loads. A budget below the least only has more go to disk.
func (b budget) admit(share Resources, bytes int64) error {
	if b.memory < leastBudget && bytes <= leastBudget {
		return nil
	}
	return share.require(float64(bytes))
}

func (r *run) budget() budget {
	return budget{memory: r.options.Memory, soft: r.options.SoftMemory, threads: r.options.Threads}
}

func (r *run) resources(s *stageRun, threads int, showProgress bool) Resources {
	resources := r.budget().share(threads, r.labels.Bytes()+r.trackerBytes.Load())
	if showProgress && r.options.Observe != nil {
		resources.Progress = func(done, total int64) { r.report(Event{Kind: Progress, Stage: s.ID, Done: done, Total: total}) }
	}
	return resources
}

// trackerRoom is what trackers may yet take under a firm budget. They stay between epochs, so together they get
// half of the jobs' share, and a full pass always has the other half.
func (r *run) trackerRoom() int64 {
	return (r.options.Memory/8*jobEighths-r.labels.Bytes())/2 - r.trackerBytes.Load()
}

// forTracker cuts a job's resources down to the trackers' room. A stage that expires rows has no other way
// than its tracker, and keeps them all.
func (r *run) forTracker(s *stageRun, resources Resources) Resources {
	if !r.budget().isSoft() && !s.stage.Expires {
		resources.Memory = max(min(resources.Memory, r.trackerRoom()), 1)
	}
	return resources
}

// keepTracker keeps a tracker for the next epoch, unless it has outgrown its room.
func (r *run) keepTracker(s *stageRun, key state.Key, t *tracker) {
	if !r.budget().isSoft() {
		if t.arrays != nil {
			t.bytes = 0
			for _, array := range t.arrays() {
				t.bytes += int64(cap(array))
			}
		}
		if t.bytes > max(r.trackerRoom(), 0) && !s.stage.Expires {
			return
		}
		r.trackerBytes.Add(t.bytes)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.trackers[key] = t
}

// recountTrackers forgets the memory of the trackers that have been dropped. No job may be running.
func (r *run) recountTrackers() {
	r.trackerBytes.Store(0)
	for _, s := range r.stages {
		for _, t := range s.trackers {
			r.trackerBytes.Add(t.bytes)
		}
	}
}

// admitLabels refuses to add more labels than fit. They are held twice while they are added.
func (r *run) admitLabels(labels int, text int64) error {
	const header = 16
	bytes := batches.LabelBytes(labels, text) + header*int64(labels) + text
	if err := r.budget().admit(r.budget().share(r.options.Threads, r.labels.Bytes()), bytes); err != nil {
		return fmt.Errorf("the names of %s vertices are %w", humanize.Comma(int64(labels)), err)
	}
	return nil
}

// newSpool holds tables within their share of a memory budget, which may be zero for none.
func newSpool(dir string, memory int64) *batches.Spool {
	return batches.NewSpool(dir, cmp.Or(memory/8*tableEighths, math.MaxInt64))
}

// newSpool keeps little of a single run's tables in memory, whatever the budget. Each is read once or twice,
// which the system's file cache serves about as fast. That needs a lake, as the system's temporary folder may be small.
func (r *run) newSpool() *batches.Spool {
	memory := r.options.Memory
	if !r.options.Follow && r.writer != nil {
		const most = briefTableBytes / tableEighths * 8
		memory = min(cmp.Or(memory, most), most)
	}
	spool := newSpool(r.scratch, memory)
	spool.Brief = !r.options.Follow
	return spool
}

// makeScratch makes a folder in parent, or in the system's temporary one, for the caller to remove.
func makeScratch(parent string) (string, error) {
	dir, err := os.MkdirTemp(parent, "joist-")
	if err != nil {
		return "", fmt.Errorf("make a scratch folder: %w; free some space, or set TMPDIR", err)
	}
	return dir, nil
}
