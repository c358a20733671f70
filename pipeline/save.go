package pipeline

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/held"
	"github.com/joistflow/joist/schemas"
)

const (
	minPartRows = 1 << 15 // fewer rows are not worth a thread of their own
	maxPartRows = 1 << 23
)

// stretch is some rows of one partition, on their way out.
type stretch struct {
	key    partitionKey
	rows   held.Rows
	change int64 // the value of lake.ChangeColumn
}

// save writes a table to the lake if it has changed: whole, or as changes since the last write.
func (r *run) save(ctx context.Context, s *stageRun, out *output, files *lake.Epoch) (err error) {
	old := out.saved.Files
	if old != nil && len(out.changes) == 0 {
		return nil
	}
	table := lake.Table{
		Name: out.name, Stage: s.ID, Schema: out.partitionedSchema(), Partitions: out.columns,
		Rows: out.rows(), Changes: out.save == SaveChanges,
	}
	writes := len(slices.CompactFunc(slices.Clone(old), func(a, b lake.File) bool { return a.Epoch == b.Epoch }))
	var stretches []stretch
	if table.Changes && old != nil && writes < cmp.Or(r.config.Lake.SnapshotEvery, defaultSnapshotEvery) {
		if stretches, err = out.changedStretches(r.spool); err != nil {
			return s.blame(partitionKey{}, err)
		}
	} else {
		old, stretches = nil, out.allStretches()
	}

	labels := r.labels.Labels()
	ranks := sync.OnceValue(func() []uint32 { return r.labels.Ranks(len(labels)) })
	parts := divide(stretches, r.options.Threads)
	written := make([]lake.File, len(parts))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(r.options.Threads)
	for i, part := range parts {
		group.Go(func() (err error) {
			written[i], err = files.WritePart(ctx, table, i, out.batches(part, table.FileSchema(), labels), ranks)
			return err
		})
	}
	err = group.Wait()
	table.Files = slices.Concat(old, written)
	out.saved = table
	return err
}

func (o *output) partitionedSchema() schemas.Schema {
	schema := o.schema
	for _, column := range o.columns {
		schema = schema.With(schemas.Field{Name: column, Kind: schemas.Int})
	}
	return schema
}

func (o *output) allStretches() []stretch {
	var stretches []stretch
	for _, key := range sortedKeys(o.parts) {
		stretches = appendStretches(stretches, key, o.parts[key], 1)
	}
	return stretches
}

func (o *output) changedStretches(spool *held.Spool) ([]stretch, error) {
	var stretches []stretch
	for _, key := range sortedKeys(o.changes) {
		before, after := o.changes[key].before, o.parts[key]
		if patch := o.changes[key].patch; patch != nil { // it may add and remove the same row
			before, after = held.Rows{Added: patch.Removed}, held.Rows{Added: patch.Added}
		}
		diff, err := held.Diff(spool, o.schema, before, after)
		if err != nil {
			return nil, err
		}
		stretches = appendStretches(stretches, key, held.Rows{Added: diff.Removed}, -1)
		stretches = appendStretches(stretches, key, held.Rows{Added: diff.Added}, 1)
	}
	return stretches, nil
}

// appendStretches cuts rows into batches, unless removals tie them together.
func appendStretches(stretches []stretch, key partitionKey, rows held.Rows, change int64) []stretch {
	if len(rows.Removed) > 0 {
		return append(stretches, stretch{key: key, rows: rows, change: change})
	}
	for i := range rows.Added {
		stretches = append(stretches, stretch{key: key, rows: held.Rows{Added: rows.Added[i : i+1]}, change: change})
	}
	return stretches
}

// divide deals stretches into files of about equal size, in order. An empty table gets one file.
func divide(stretches []stretch, threads int) [][]stretch {
	total := 0
	for _, s := range stretches {
		total += s.rows.Len()
	}
	share := min(max(total/threads+1, minPartRows), maxPartRows)
	parts, rows := [][]stretch{nil}, 0
	for _, s := range stretches {
		if rows > 0 && rows+s.rows.Len()/2 >= share*len(parts) {
			parts = append(parts, nil)
		}
		rows += s.rows.Len()
		// Neighbours join again, so that they are decoded into one buffer.
		part := &parts[len(parts)-1]
		if last := len(*part) - 1; last >= 0 && (*part)[last].key == s.key && (*part)[last].change == s.change {
			(*part)[last].rows.Added = append(slices.Clip((*part)[last].rows.Added), s.rows.Added...)
		} else {
			*part = append(*part, s)
		}
	}
	return parts
}

// batches yields the stretches with the columns that schema has beyond the table's own: the partition
// columns, and perhaps lake.ChangeColumn.
func (o *output) batches(stretches []stretch, schema schemas.Schema, labels []string) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		for _, s := range stretches {
			extra := append(slices.Clone(s.key[:len(o.columns)]), s.change)[:len(schema.Fields)-len(o.schema.Fields)]
			for batch, err := range s.rows.Batches(o.schema, labels) {
				if err == nil {
					batch.Schema = schema
					for _, value := range extra {
						batch.Columns = append(batch.Columns, schemas.Column{Ints: slices.Repeat([]int64{value}, batch.Len())})
					}
				}
				if !yield(batch, err) || err != nil {
					return
				}
			}
		}
	}
}
