package pipeline

import (
	"context"
	"iter"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

// streamedSave writes a table's Parquet files while a full pass is still emitting its rows.
type streamedSave struct {
	// started takes the pass's transfer. It is closed once the stage is computed, with or without one.
	started chan *transfer.Transfer
	done    chan struct{}
	table   *lake.Table // nil if there was no full pass
}

// newStreamedSave returns nil unless a full pass would be written whole, and its number of rows is known,
// by which they are divided among files.
func (r *run) newStreamedSave(s *stageRun) *streamedSave {
	out := s.main()
	whole := out.save == SaveWhole || out.save == SaveChanges && out.saved.Files == nil
	if r.writer == nil || r.workers != nil || !s.stage.Extends || len(out.Columns) > 0 || !whole {
		return nil
	}
	return &streamedSave{started: make(chan *transfer.Transfer, 1), done: make(chan struct{})}
}

func (r *run) runStreamedSave(ctx context.Context, s *stageRun, stream *streamedSave, rows int, files *lake.Epoch) (err error) {
	t, started := <-stream.started
	if !started {
		close(stream.done)
		return nil
	}
	table, labels := r.describeSaved(s, s.main(), int64(rows)), r.labels.Labels()
	ranks := sync.OnceValue(func() []uint32 { return r.labels.Ranks(len(labels)) })
	parts := max(min(rows/minPartRows, r.options.Threads), rows/maxPartRows+1)
	table.Files = make([]lake.File, parts)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(r.options.Threads)
	for part := range parts {
		group.Go(func() (err error) {
			own := startingWithin(r.receiver.Follow(ctx, t, table.Name), part*rows/parts, (part+1)*rows/parts)
			decoded := s.main().withConstants(batches.Decode(s.main().Schema, labels, own), table.FileSchema(), state.Key{}, 1)
			table.Files[part], err = files.WritePart(ctx, table, part, decoded, ranks)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	stream.table = &table
	close(stream.done)
	return nil
}

// startingWithin yields the batches whose first row is at least lo and less than hi.
func startingWithin(all iter.Seq2[batches.Batch, error], lo, hi int) iter.Seq2[batches.Batch, error] {
	return func(yield func(batches.Batch, error) bool) {
		row := 0
		for batch, err := range all {
			if (row >= lo || err != nil) && !yield(batch, err) {
				return
			}
			row += batch.Rows
			if row >= hi {
				return
			}
		}
	}
}

// await returns the table that was written, if any.
func (s *streamedSave) await(ctx context.Context) (*lake.Table, error) {
	if s == nil {
		return nil, nil
	}
	select {
	case <-s.done:
		return s.table, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
