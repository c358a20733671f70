package lake

import (
	"cmp"
	"context"
	"iter"
	"math"
	"runtime"

	"golang.org/x/sync/semaphore"

	"github.com/joistflow/joist/schemas"
)

// The bounds on the values of a row group, in bytes before they are encoded. A group is held until it is whole.
const (
	leastGroupBytes = 2 << 20
	mostGroupBytes  = 512 << 20
)

// buffers shares a writer's memory among the Parquet files that are written at once.
type buffers struct {
	total, groupBytes int64
	free              *semaphore.Weighted
}

func newBuffers(memory int64) *buffers {
	total := cmp.Or(memory, math.MaxInt64)
	return &buffers{
		total: total, free: semaphore.NewWeighted(total),
		groupBytes: min(max(total/int64(2*runtime.GOMAXPROCS(0)), leastGroupBytes), mostGroupBytes),
	}
}

// admit yields the batches of one file, once there is room for its row group and its arrays by vertex. The
// caller calls release when the file is written.
func (b *buffers) admit(ctx context.Context, batches iter.Seq2[*schemas.Table, error], bytesPerLabel int64) (admitted iter.Seq2[*schemas.Table, error], release func()) {
	var taken int64
	return func(yield func(*schemas.Table, error) bool) {
		for batch, err := range batches {
			if err == nil && taken == 0 {
				wanted := min(b.groupBytes+bytesPerLabel*int64(len(batch.Labels)), b.total)
				if err = b.free.Acquire(ctx, wanted); err == nil {
					taken = wanted
				}
			}
			if !yield(batch, err) || err != nil {
				return
			}
		}
	}, func() { b.free.Release(taken) }
}

// valueBytes is about the most that a batch adds to a row group. A text may be an entry of a dictionary.
func valueBytes(batch *schemas.Table) int64 {
	const entryBytes = 32
	bytes := 0
	for i := range batch.Columns {
		column := &batch.Columns[i]
		bytes += 4*len(column.Ints) + 8*len(column.Floats) + 4*len(column.Sets.Vertices)
		for row, text := range column.Texts {
			if row == 0 || text != column.Texts[row-1] {
				bytes += entryBytes + len(text)
			}
		}
	}
	return int64(bytes)
}
