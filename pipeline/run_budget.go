package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/pipeline/internal/batches"
)

// The shares of the memory budget, in eighths. The labels come out of the jobs' share.
const (
	tableEighths  = 1
	jobEighths    = 6
	writerEighths = 1
)

const (
	briefTableBytes = 48 << 20
	// leastBudget is the least that the runner itself can keep to. A smaller one only has more go to disk.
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
	return fmt.Sprintf("too much for the memory allowed: raise --memory to at least %.0f%s", size, unit)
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
			if planned+excess <= max(float64(b.memory), leastBudget) {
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

// require returns an error unless so many bytes may be held at once.
func (r Resources) require(bytes float64) error {
	if r.Exceed == nil || bytes <= float64(r.Memory) {
		return nil
	}
	return r.Exceed(bytes - float64(r.Memory))
}

func (r *run) budget() budget {
	return budget{memory: r.options.Memory, soft: r.options.SoftMemory, threads: r.options.Threads}
}

func (r *run) resources(s *stageRun, threads int, showProgress bool) Resources {
	resources := r.budget().share(threads, r.labels.Bytes())
	if showProgress && r.options.Observe != nil {
		resources.Progress = func(done, total int64) { r.report(Event{Kind: Progress, Stage: s.ID, Done: done, Total: total}) }
	}
	return resources
}

// admitLabels refuses to add more labels than fit. They are held twice while they are added.
func (r *run) admitLabels(labels int, text int64) error {
	const header = 16
	bytes := batches.LabelBytes(labels, text) + header*int64(labels) + text
	if err := r.budget().share(r.options.Threads, r.labels.Bytes()).require(float64(bytes)); err != nil {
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
