package pipeline

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

const (
	minPartRows = 1 << 15 // fewer rows are not worth a thread of their own
	maxPartRows = 1 << 23
	verifyRest  = 100 // so that checking a table takes a hundredth of a follower's time
)

// rowRange is some rows of one partition, on their way out.
type rowRange struct {
	key    state.Key
	rows   batches.Rows
	change int64 // the value of lake.ChangeColumn
}

// filePlan is one file of a saved table: a file that stays, or the rows of one to write.
type filePlan struct {
	file   lake.File // set if it stays
	ranges []rowRange
}

// save writes a table to the lake if it has changed: whole, by partition, or as changes since the last write.
func (r *run) save(ctx context.Context, s *stageRun, out *output, files *lake.Epoch) error {
	streamed, err := out.stream.await(ctx)
	if err != nil {
		return err
	}
	if streamed != nil {
		out.saved = *streamed
		return nil
	}
	if r.outdated(s, out) {
		out.saved = lake.Table{}
	}
	if len(out.Changes) == 0 || out.save == SaveChanges || out.saved.Spans != nil { // otherwise no old file stays
		if err := r.verifySaved(ctx, s, out); err != nil {
			return err
		}
	}
	old := out.saved.Files
	if old != nil && len(out.Changes) == 0 {
		return nil
	}
	table := r.describeSaved(s, out, out.Len())
	writes := len(slices.CompactFunc(slices.Clone(old), func(a, b lake.File) bool { return a.Epoch == b.Epoch }))
	var plans []filePlan
	writers := max(r.options.Threads, s.remoteThreads)
	switch {
	case table.Changes && old != nil && writes < cmp.Or(r.config.Lake.SnapshotEvery, defaultSnapshotEvery):
		ranges, err := out.changedRanges(r.spool)
		if err != nil {
			return s.wrapError(state.Key{}, err)
		}
		plans = append(keepFiles(old), planFiles(ranges, writers)...)
	// Without a Delta log, other engines take a table's newest folder for all of it.
	case !table.Changes && len(out.Columns) > 0 && table.Rows > 0 && r.config.isOn(r.config.Lake.Delta):
		plans, table.Spans = out.planByPartition(writers)
	default:
		plans = planFiles(out.allRanges(), writers)
	}
	table.Files, err = r.writeFiles(ctx, s, out, table, plans, files)
	out.saved = table
	return err
}

func (r *run) describeSaved(s *stageRun, out *output, rows int64) lake.Table {
	return lake.Table{
		Name: out.Name, Stage: s.ID, Schema: r.savedSchema(s, out), Partitions: out.Columns,
		Rows: rows, Changes: out.save == SaveChanges,
	}
}

func keepFiles(files []lake.File) []filePlan {
	plans := make([]filePlan, len(files))
	for i, file := range files {
		plans[i].file = file
	}
	return plans
}

func planFiles(ranges []rowRange, threads int) (plans []filePlan) {
	for _, part := range splitIntoFiles(ranges, threads) {
		plans = append(plans, filePlan{ranges: part})
	}
	return plans
}

// writeFiles returns the file of each plan.
func (r *run) writeFiles(ctx context.Context, s *stageRun, out *output, table lake.Table, plans []filePlan, files *lake.Epoch) ([]lake.File, error) {
	labels := r.labels.Labels()
	ranks := sync.OnceValue(func() []uint32 { return r.labels.Ranks(len(labels)) })
	written := make([]lake.File, len(plans))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(max(r.options.Threads, s.remoteThreads))
	here := semaphore.NewWeighted(int64(r.options.Threads))
	parts := 0
	for i, plan := range plans {
		if plan.file.Path != "" {
			written[i] = plan.file
			continue
		}
		part := parts
		parts++
		group.Go(func() error {
			staged, err := r.stagePartOnWorker(ctx, s, out, table, plan.ranges, files)
			if err != nil {
				return err
			}
			if staged != nil {
				written[i] = files.AddPart(table, part, *staged)
				return nil
			}
			if err := here.Acquire(ctx, 1); err != nil {
				return err
			}
			defer here.Release(1)
			written[i], err = files.WritePart(ctx, table, part, out.rangeBatches(plan.ranges, table.FileSchema(), labels), ranks)
			return err
		})
	}
	return written, group.Wait()
}

// outdated reports whether a table was saved in a form that the settings or the input no longer call for.
func (r *run) outdated(s *stageRun, out *output) bool {
	return out.saved.Files != nil &&
		(!out.saved.Schema.Equal(r.savedSchema(s, out)) || out.saved.Spans != nil && !r.config.isOn(r.config.Lake.Delta))
}

// verifySaved forgets a saved table if one of its files is damaged, so that it is written again. It
// reads the whole table, so after each check it rests for a multiple of the time that it took.
func (r *run) verifySaved(ctx context.Context, s *stageRun, out *output) error {
	start := time.Now()
	if out.saved.Files == nil || start.Before(out.verifyAt) {
		return nil
	}
	err := r.writer.Verify(ctx, out.saved)
	out.verifyAt = time.Now().Add(verifyRest * time.Since(start))
	if err != nil {
		out.saved = lake.Table{}
	}
	return r.tolerateCorruption(err, s.ID, "writing the table")
}

func (o *output) partitionedSchema() schemas.Schema { return o.Schema.With(o.partitions...) }

func (o *output) allRanges() []rowRange {
	var ranges []rowRange
	for _, key := range state.SortedKeys(o.Parts) {
		ranges = appendRanges(ranges, key, o.Parts[key], 1)
	}
	return ranges
}

func (o *output) changedRanges(spool *batches.Spool) ([]rowRange, error) {
	var ranges []rowRange
	for _, key := range state.SortedKeys(o.Changes) {
		before, after := o.Changes[key].Before, o.Parts[key]
		if patch := o.Changes[key].Patch; patch != nil { // it may add and remove the same row
			before, after = batches.Rows{Added: patch.Removed}, batches.Rows{Added: patch.Added}
		}
		diff, err := batches.Diff(spool, o.Schema, before, after)
		if err != nil {
			return nil, err
		}
		ranges = appendRanges(ranges, key, batches.Rows{Added: diff.Removed}, -1)
		ranges = appendRanges(ranges, key, batches.Rows{Added: diff.Added}, 1)
	}
	return ranges, nil
}

// appendRanges cuts rows into batches, unless removals tie them together.
func appendRanges(ranges []rowRange, key state.Key, rows batches.Rows, change int64) []rowRange {
	if len(rows.Removed) > 0 {
		return append(ranges, rowRange{key: key, rows: rows, change: change})
	}
	for i := range rows.Added {
		ranges = append(ranges, rowRange{key: key, rows: batches.Rows{Added: rows.Added[i : i+1]}, change: change})
	}
	return ranges
}

// splitIntoFiles divides row ranges into files of about equal size, in order. An empty table gets one file.
func splitIntoFiles(ranges []rowRange, threads int) [][]rowRange {
	total := 0
	for _, s := range ranges {
		total += s.rows.Len()
	}
	share := min(max(total/threads+1, minPartRows), maxPartRows)
	parts, rows := [][]rowRange{nil}, 0
	for _, s := range ranges {
		if rows > 0 && rows+s.rows.Len()/2 >= share*len(parts) {
			parts = append(parts, nil)
		}
		rows += s.rows.Len()
		// Adjacent ranges are joined, so that they are decoded into one buffer.
		part := &parts[len(parts)-1]
		if last := len(*part) - 1; last >= 0 && (*part)[last].key == s.key && (*part)[last].change == s.change {
			(*part)[last].rows.Added = append(slices.Clip((*part)[last].rows.Added), s.rows.Added...)
		} else {
			*part = append(*part, s)
		}
	}
	return parts
}

// rangeBatches yields the row ranges with the columns of schema.
func (o *output) rangeBatches(ranges []rowRange, schema schemas.Schema, labels []string) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		for _, s := range ranges {
			for batch, err := range o.withConstants(s.rows.Batches(o.Schema, labels), schema, s.key, s.change) {
				if !yield(batch, err) || err != nil {
					return
				}
			}
		}
	}
}

// withConstants adds the columns that schema has beyond the table's own: the partition columns, and perhaps
// lake.ChangeColumn.
func (o *output) withConstants(rows iter.Seq2[*schemas.Table, error], schema schemas.Schema, key state.Key, change int64) iter.Seq2[*schemas.Table, error] {
	extra := append(slices.Clone(key[:len(o.Columns)]), change)[:len(schema.Fields)-len(o.Schema.Fields)]
	return func(yield func(*schemas.Table, error) bool) {
		for batch, err := range rows {
			if err != nil {
				yield(nil, err)
				return
			}
			batch.Schema = schema
			for _, value := range extra {
				column := schemas.Column{Ints: slices.Repeat([]int64{value}, batch.Len())}
				if schema.Fields[len(batch.Columns)].Kind == schemas.Text {
					column = schemas.Column{Texts: slices.Repeat([]string{o.names.Find(value, batch.Labels)}, batch.Len())}
				}
				batch.Columns = append(batch.Columns, column)
			}
			if !yield(batch, nil) {
				return
			}
		}
	}
}
