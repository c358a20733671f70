package cluster

import (
	"context"
	"io"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

// batchRef points at an encoded batch in JetStream.
type batchRef struct {
	Blob        []byte // its name, which need not be text
	Bytes, Rows int
	Compressed  bool `json:",omitempty"`
}

// rowsRef points at a partition of a table.
type rowsRef struct {
	Key            state.Key
	Added, Removed []batchRef
}

// storedBatch is the file of a batch that is fetched each time that it is read.
type storedBatch struct {
	name string
	get  fetchFunc
}

type fetchFunc func(name string, data []byte) error

func fetcher(ctx context.Context, board *bus.Board) fetchFunc {
	return func(name string, data []byte) error { return board.GetBlob(ctx, name, data) }
}

// ReadAt reads the whole batch.
func (s *storedBatch) ReadAt(into []byte, _ int64) (int, error) {
	return len(into), s.get(s.name, into)
}

func isStored(file io.ReaderAt) bool {
	_, stored := file.(*storedBatch)
	return stored
}

// Stored reports whether all the rows lie in JetStream.
func Stored(rows batches.Rows) bool {
	return !slices.ContainsFunc(slices.Concat(rows.Added, rows.Removed), func(b batches.Batch) bool { return !isStored(b.File()) })
}

// Fetch returns the same rows, with those that lie in JetStream moved to the spool.
func Fetch(rows batches.Rows, spool *batches.Spool) (batches.Rows, error) {
	return rows.RespillFrom(spool, isStored)
}

func (r batchRef) open(get fetchFunc) batches.Batch {
	return batches.Batch{Blob: batches.InFile(&storedBatch{string(r.Blob), get}, 0, r.Bytes), Rows: r.Rows, Compressed: r.Compressed}
}

func (r rowsRef) open(get fetchFunc) state.Partition {
	part := state.Partition{Key: r.Key}
	for _, ref := range r.Added {
		part.Rows.Added = append(part.Rows.Added, ref.open(get))
	}
	for _, ref := range r.Removed {
		part.Rows.Removed = append(part.Rows.Removed, ref.open(get))
	}
	return part
}

// storeRows uploads those of a partition's batches that are not in JetStream yet.
func storeRows(ctx context.Context, board *bus.Board, part state.Partition) (rowsRef, error) {
	const parallelUploads = 4
	all := slices.Concat(part.Rows.Added, part.Rows.Removed)
	refs := make([]batchRef, len(all))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelUploads)
	for i, batch := range all {
		refs[i] = batchRef{Bytes: batch.Size(), Rows: batch.Rows, Compressed: batch.Compressed}
		if stored, ok := batch.File().(*storedBatch); ok {
			refs[i].Blob = []byte(stored.name)
			continue
		}
		group.Go(func() error {
			data, err := batch.Blob.Bytes()
			if err != nil {
				return err
			}
			name, err := board.PutBlob(ctx, data)
			refs[i].Blob = []byte(name)
			return err
		})
	}
	added := len(part.Rows.Added)
	return rowsRef{Key: part.Key, Added: refs[:added], Removed: refs[added:]}, group.Wait()
}

// emittedBatch is a batch that a task has left in JetStream.
type emittedBatch struct {
	Op        schemas.Op
	Table     string
	Partition *int64 `json:",omitempty"`
	batchRef
}

// newStoringOutbox returns an outbox that leaves its batches in JetStream, and a function that lists them
// once it has ended.
func newStoringOutbox(ctx context.Context, board *bus.Board) (*transfer.Outbox, func() []emittedBatch) {
	var mutex sync.Mutex
	bySequence := map[int]emittedBatch{}
	outbox := transfer.NewOutboxTo(func(envelope schemas.Envelope, payload []byte) error {
		if envelope.Op == schemas.End {
			return nil
		}
		name, err := board.PutBlob(ctx, payload)
		mutex.Lock()
		defer mutex.Unlock()
		bySequence[envelope.Sequence] = emittedBatch{envelope.Op, envelope.Table, envelope.Partition, batchRef{Blob: []byte(name), Bytes: len(payload), Rows: envelope.Rows}}
		return err
	})
	return outbox, func() (emitted []emittedBatch) {
		for _, sequence := range slices.Sorted(maps.Keys(bySequence)) {
			emitted = append(emitted, bySequence[sequence])
		}
		return emitted
	}
}

// openEmitted returns a task's rows, which stay where they are, and the labels that it declared.
func openEmitted(emitted []emittedBatch, get fetchFunc) (transfer.Rows, []string, error) {
	rows, declared := transfer.Rows{}, batches.LabelTable(nil)
	for _, e := range emitted {
		if e.Op != schemas.Declare {
			rows.Add(schemas.Envelope{Op: e.Op, Table: e.Table, Partition: e.Partition, Rows: e.Rows}, e.open(get).Blob)
			continue
		}
		payload, err := e.open(get).Bytes()
		if err == nil {
			err = declared.Decode(payload)
		}
		if err != nil {
			return nil, nil, err
		}
	}
	return rows, declared.Columns[0].Texts, nil
}
