package pipeline

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// maxHistoryFiles is how many files a table of a history gathers before its small ones are merged.
const maxHistoryFiles = 16

// compactHistory takes a history's small files back in, so that this epoch writes them as one. For a
// transient source it takes all of them, but for the rows that every window has passed.
func (r *run) compactHistory(ctx context.Context, s *stageRun) error {
	for _, out := range s.history.tables {
		files := out.saved.Files
		due := len(files) >= maxHistoryFiles || r.writer == nil && r.epoch%maxHistoryFiles == 0 && s.main().Transient
		if !due || out.Parts[state.Key{}].Len() == 0 {
			continue
		}
		first, horizon, column := firstToMerge(files), int64(math.MinInt64), out.Schema.Index("time")
		if s.main().Transient && column >= 0 {
			var err error
			if horizon, err = r.horizon(s); err != nil {
				return err
			}
			first = 0
		}
		merged, expired := &output{Table: out.Table, saved: out.saved}, false
		merged.saved.Files = files[first:]
		rows, err := batches.Gather(r.spool, out.Schema, r.labels.Dictionary, r.readHistory(ctx, merged), func(batch *schemas.Table, row int) bool {
			stays := column < 0 || batch.Columns[column].IsNull(row) || batch.Columns[column].Ints[row] >= horizon
			expired = expired || !stays
			return stays
		})
		if err != nil {
			return r.noticeDamage(s, err)
		}
		if before := s.history.expiredBefore; expired && (before == nil || *before < horizon) {
			s.history.expiredBefore = &horizon
		}
		out.saved.Files, out.saved.Rows = slices.Clip(files[:first]), countRows(files[:first])
		out.Parts[state.Key{}] = rows
	}
	return nil
}

// firstToMerge leaves out each file that is large, or has more rows than all later ones together. So a row
// is written again only into a file twice as large.
func firstToMerge(files []lake.File) int {
	first, later := 0, countRows(files)
	for ; first < len(files); first++ {
		later -= files[first].Rows
		if files[first].Rows <= later && files[first].Rows < maxPartRows/2 {
			break
		}
	}
	return first
}

func countRows(files []lake.File) (rows int64) {
	for _, file := range files {
		rows += file.Rows
	}
	return rows
}

// horizon is the earliest time in the sliding windows after a transient table. If one of them is empty,
// nothing says that any row has expired.
func (r *run) horizon(s *stageRun) (int64, error) {
	earliest := int64(math.MaxInt64)
	if s.main().Transient {
		for _, reader := range s.Readers {
			time, err := r.horizon(r.stageOf(reader))
			if err != nil {
				return 0, err
			}
			earliest = min(earliest, time)
		}
		return earliest, nil
	}
	if s.main().Len() == 0 || s.main().Schema.Index("time") < 0 {
		return math.MinInt64, nil
	}
	for batch, err := range allRows(s.main().Table).Batches(s.main().Schema, nil, "time") {
		if err != nil {
			return 0, err
		}
		for _, time := range batch.Columns[0].Ints {
			earliest = min(earliest, time)
		}
	}
	return earliest, nil
}
