package ingest

import (
	"context"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// sink emits the rows of a read while later ones are parsed.
type sink struct {
	ctx context.Context // the poll's, as a formats.Sink's methods take none
	*writer
	// first says that no earlier row will be there for these to join.
	first bool

	labels  int      // how many of the read's have been declared
	numbers []uint32 // the job's for each of those; nil while they are the same
}

// destination has a read emit its rows. Nothing else may be emitted before or during it.
func (w *writer) destination(ctx context.Context, first bool) formats.Destination {
	return destinationIn(w.job, &sink{ctx: ctx, writer: w, first: first})
}

func destinationIn(job *pipeline.Job, sink formats.Sink) formats.Destination {
	return formats.Destination{Sink: sink, Memory: job.Resources.Memory, Exceed: job.Resources.Exceed, Scratch: job.Scratch()}
}

func (s *sink) Begin(attempt formats.Attempt) error {
	s.labels, s.numbers, s.whole = 0, nil, attempt.Joined && (s.first || attempt.Restarts)
	return s.discard()
}

// discard takes back all that has been emitted.
func (w *writer) discard() error {
	w.close()
	w.reset()
	return w.job.Discard()
}

func (s *sink) Write(batch formats.Batch) error {
	if fresh := batch.Rows.Labels[s.labels:]; len(fresh) > 0 && batch.Rows.Len() > 0 {
		first, err := s.job.Declare(s.ctx, fresh)
		if err != nil {
			return err
		}
		if s.numbers != nil || int(first) != s.labels { // the names of partitions have come between
			for v := len(s.numbers); v < s.labels; v++ {
				s.numbers = append(s.numbers, uint32(v))
			}
			for i := range fresh {
				s.numbers = append(s.numbers, first+uint32(i))
			}
		}
		s.labels += len(fresh)
	}
	return s.emitBatch(s.ctx, batch, s.numbers, filePlace)
}
