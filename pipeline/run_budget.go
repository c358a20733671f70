package pipeline

import (
	"cmp"
	"fmt"
	"math"
	"os"

	"github.com/joistflow/joist/pipeline/internal/batches"
)

// The shares of the memory budget, in eighths. The last eighth is for the bus and the Parquet writer.
const (
	tableEighths = 1
	jobEighths   = 6
)

const briefTableBytes = 48 << 20

// shareOf is the share of a machine that goes with some of its threads.
func shareOf(memory int64, allThreads, threads int) Resources {
	return Resources{Threads: threads, Memory: memory / 8 * jobEighths / int64(allThreads) * int64(threads)}
}

func (r *run) resources(s *stageRun, threads int, showProgress bool) Resources {
	resources := shareOf(r.options.Memory, r.options.Threads, threads)
	if showProgress && r.options.Observe != nil {
		resources.Progress = func(done, total int64) { r.report(Event{Kind: Progress, Stage: s.ID, Done: done, Total: total}) }
	}
	return resources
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
