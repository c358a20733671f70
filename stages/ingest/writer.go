package ingest

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
	"github.com/joistflow/joist/stages/internal/base/hint"
)

// output is what a source keeps of its tables from one poll to the next.
type output struct {
	keeps       bool // whether it has a history
	hasRejects  bool // whether it has a table of them
	partitioned bool
	// onlyWindows is set if every stage that reads the source is a window.
	onlyWindows bool
	groups      *groupIndex      // nil until a partial row needs it
	manyGroups  bool             // they have not fitted in memory
	catalog     *formats.Catalog // nil until it is loaded from the history
	// These say what groups and catalog are of.
	cursor        json.RawMessage
	expiredBefore *int64
}

// polling wraps a source's poll. It drops what the source has kept in memory if that is not of the
// request's cursor, as after a run that failed, or if rows have expired from the history since.
func (o *output) polling(poll pollFunc) pollFunc {
	return func(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
		if request.Cursor == nil || !bytes.Equal(request.Cursor, o.cursor) || request.Stored.ExpiredBefore != o.expiredBefore {
			o.groups, o.catalog = nil, nil
		}
		arrival, err := poll(ctx, job, request)
		o.cursor, o.expiredBefore = arrival.Cursor, request.Stored.ExpiredBefore
		if err != nil {
			o.cursor = nil
		}
		return arrival, err
	}
}

type pollFunc = func(context.Context, *pipeline.Job, pipeline.PollRequest) (pipeline.Arrival, error)

// writer emits the rows of one poll, to the source's tables and to its history.
type writer struct {
	*output
	keeps   bool // whether these rows go to a history
	job     *pipeline.Job
	request pipeline.PollRequest
	// restarted is set once the poll's rows replace all earlier ones.
	restarted bool
	// whole is set if each group comes whole, so that none needs joining.
	whole    bool
	parts    *groupParts   // the partial rows so far
	declared *intern.Table // the labels of messages, and of groups that are joined
	vertexOf []uint32      // the job's number for each of those
	stored   storedLabels
	// weighedTwice names a group whose rows had two weights.
	weighedTwice string
	// These keep their memory from one batch to the next.
	piece   schemas.Table
	origins originColumns
}

// schema is that of the rows that the source emits for its main table.
func (o *output) schema() schemas.Schema {
	if o.partitioned {
		return schemas.PartitionedInteractions()
	}
	return schemas.Interactions()
}

// begin returns the writer of a poll, which the caller closes.
func (o *output) begin(job *pipeline.Job, request pipeline.PollRequest) *writer {
	w := &writer{output: o, keeps: o.keeps, job: job, request: request}
	w.reset()
	return w
}

func (w *writer) reset() {
	w.declared, w.vertexOf, w.stored = &intern.Table{}, nil, storedLabels{}
	w.parts = newGroupParts(w.job, w.declared)
}

func (w *writer) close() { w.parts.sorted.Close() }

// write emits a batch that has labels of its own.
func (w *writer) write(ctx context.Context, batch formats.Batch, placeOf func(formats.Span) place) error {
	setHints(w.job, batch)
	var numbers []uint32
	for i := 0; batch.Rows.Len() > 0 && i < len(batch.Rows.Labels); i++ {
		numbers = append(numbers, uint32(i))
	}
	if err := w.declareVertices(ctx, numbers, batch.Rows.Labels); err != nil {
		return err
	}
	return w.emitBatch(ctx, batch, numbers, placeOf)
}

// emitBatch emits a batch, but for its partial rows, which wait for finish. Its vertex v is the job's
// numbers[v], or v itself if that is nil.
func (w *writer) emitBatch(ctx context.Context, batch formats.Batch, numbers []uint32, placeOf func(formats.Span) place) error {
	if err := w.writeRejects(ctx, batch, placeOf); err != nil {
		return err
	}
	joins := !w.whole && slices.ContainsFunc(batch.Spans, func(span formats.Span) bool { return span.Partial })
	w.origins.spans, w.origins.placeOf = slices.Clone(batch.Spans), placeOf
	for piece := range batch.Rows.PiecesIn(&w.piece) {
		if w.keeps || joins {
			piece = w.origins.addTo(piece)
		}
		if joins {
			if err := w.parts.addPartial(piece, w.partitioned); err != nil {
				return err
			}
		}
		vertices := piece.Column("members").Sets.Vertices
		for i := 0; numbers != nil && i < len(vertices); i++ {
			vertices[i] = numbers[vertices[i]]
		}
		emit := w.job.Emit
		if w.keeps || joins {
			emit = w.emitKept
		}
		if err := emit(ctx, piece); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) writeRejects(ctx context.Context, batch formats.Batch, placeOf func(formats.Span) place) error {
	if batch.Rejects == nil || batch.Rejects.Len() == 0 {
		return nil
	}
	origins := make([]schemas.Column, originFields)
	for _, span := range batch.Spans {
		appendPlace(origins, span.Rejects, placeOf(span), false)
	}
	return w.emitRejects(ctx, &schemas.Table{Schema: keptRejects(), Columns: slices.Concat(batch.Rejects.Columns, origins)})
}

func (w *writer) emitRejects(ctx context.Context, kept *schemas.Table) error {
	if w.keeps {
		if err := w.job.Emit(ctx, kept); err != nil {
			return err
		}
	}
	if !w.hasRejects {
		return nil
	}
	return w.job.Emit(ctx, withoutOrigin(kept, schemas.Rejects()))
}

// emitKept sends rows of keptInteractions to the history, and those that are whole to the main table.
func (w *writer) emitKept(ctx context.Context, kept *schemas.Table) error {
	if w.keeps {
		if err := w.job.Emit(ctx, kept); err != nil {
			return err
		}
	}
	whole, partial := withoutOrigin(kept, w.schema()), kept.Column("partial").Bools
	if !w.whole && slices.Contains(partial, true) {
		whole = whole.Filter(func(row int) bool { return !partial[row] })
	}
	return w.job.Emit(ctx, whole)
}

// declare gives the vertices of a table with labels of its own their numbers in the job.
func (w *writer) declare(ctx context.Context, table *schemas.Table) error {
	return w.declareVertices(ctx, table.Column("members").Sets.Vertices, table.Labels)
}

func (w *writer) declareVertices(ctx context.Context, vertices []uint32, labels []string) error {
	for i, v := range vertices {
		vertices[i] = w.declared.Add([]byte(labels[v]))
	}
	if err := w.checkLabels(); err != nil {
		return err
	}
	fresh := w.declared.Labels()[len(w.vertexOf):]
	first, err := w.job.Declare(ctx, fresh)
	for i := range fresh {
		w.vertexOf = append(w.vertexOf, first+uint32(i))
	}
	for i, number := range vertices {
		vertices[i] = w.vertexOf[number]
	}
	return err
}

// checkFits refuses something that must be held in memory, and has outgrown the job's.
func checkFits(job *pipeline.Job, bytes int64, what string) error {
	r := job.Resources
	if r.Memory == 0 || bytes <= r.Memory || r.Exceed != nil && r.Exceed(float64(bytes-r.Memory)) == nil {
		return nil
	}
	return fmt.Errorf("%s is held in memory, and does not fit in the %s of the budget that reading may use; raise --memory, or divide the input among pipelines",
		what, humanize.IBytes(uint64(r.Memory)))
}

// reemit emits rows of keptInteractions that come from the lake.
func (w *writer) reemit(ctx context.Context, kept *schemas.Table) error {
	if err := w.parts.addPartial(kept, w.partitioned); err != nil {
		return err
	}
	if err := w.stored.declare(ctx, w.job, kept); err != nil {
		return err
	}
	if err := w.checkLabels(); err != nil {
		return err
	}
	return w.emitKept(ctx, kept)
}

func (w *writer) checkLabels() error {
	return checkFits(w.job, w.declared.Cost()+w.stored.bytes, "the list of all names")
}

// restore restarts the source from its history, without the origins that drop accepts. It returns the
// number of interactions that stay, and of those that go from each file.
func (w *writer) restore(ctx context.Context, drop func(origin) bool) (stay int, gone map[origin]int, err error) {
	w.restarted, gone = true, map[origin]int{}
	stored := w.request.Stored
	stays := func(batch *schemas.Table, row int) bool { return !drop(originAt(batch, row)) }
	counted := func(batch *schemas.Table, row int) bool {
		from := originAt(batch, row)
		goes := drop(from)
		if goes && from.stored == 0 {
			gone[from]++
		}
		return !goes
	}
	for batch, err := range filtered(stored.Rows(ctx, keptInteractions()), counted) {
		if err == nil {
			stay += batch.Len()
			err = w.reemit(ctx, batch)
		}
		if err != nil {
			return 0, nil, err
		}
	}
	for batch, err := range filtered(stored.Rows(ctx, keptRejects()), stays) {
		if err == nil {
			err = w.emitRejects(ctx, batch)
		}
		if err != nil {
			return 0, nil, err
		}
	}
	fileStays := func(batch *schemas.Table, row int) bool { return !drop(origin{number: batch.Columns[1].Ints[row]}) }
	for batch, err := range filtered(stored.Rows(ctx, removedFiles()), fileStays) {
		if err == nil {
			err = w.job.Emit(ctx, batch)
		}
		if err != nil {
			return 0, nil, err
		}
	}
	if stay > 0 {
		w.keepHints()
	}
	return stay, gone, nil
}

// keepHints carries the hints of earlier rows over a restart.
func (w *writer) keepHints() {
	for key, value := range w.request.Stored.Hints {
		w.job.SetHint(key, value)
	}
}

// noteExpired tells what a restart cannot get back from a history that sliding windows have cut short.
func (w *writer) noteExpired() {
	if before := w.request.Stored.ExpiredBefore; before != nil {
		w.job.Noticef("the history has dropped rows from before the time %d, which every window had passed; "+
			"of those, only what the input still holds is read again", *before)
	}
}

// setHints records where a batch's large groups were read, and what its times are.
func setHints(job *pipeline.Job, batch formats.Batch) {
	for size, place := range batch.LargeGroups {
		job.SetHint(hint.GroupKey(size), place)
	}
	if batch.Dated {
		job.DeclareTimes(pipeline.TimesAreDates)
	}
	if batch.Numbered {
		job.DeclareTimes(pipeline.TimesAreNumbers)
	}
}
