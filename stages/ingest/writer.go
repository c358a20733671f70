package ingest

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// output is what a source keeps of its tables from one poll to the next.
type output struct {
	keeps       bool // whether it has a history
	hasRejects  bool // whether it has a table of them
	partitioned bool
	// onlyWindows is set if every stage that reads the source is a window.
	onlyWindows bool
	groups      *groupIndex      // nil until a partial row needs it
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
	// whole is set if one batch has each group whole, so that none needs joining.
	whole    bool
	parts    *groupIndex  // the partial rows so far
	declared intern.Table // the labels that rows from the lake have needed
	vertexOf []uint32     // the job's number for each of those
}

// schema is that of the rows that the source emits for its main table.
func (o *output) schema() schemas.Schema {
	if o.partitioned {
		return schemas.PartitionedInteractions()
	}
	return schemas.Interactions()
}

func (o *output) begin(job *pipeline.Job, request pipeline.PollRequest) *writer {
	return &writer{output: o, keeps: o.keeps, job: job, request: request, parts: newGroupIndex()}
}

// write emits a batch, but for its partial rows, which wait for finish.
func (w *writer) write(ctx context.Context, batch formats.Batch, placeOf func(formats.Span) place) error {
	setHints(w.job, batch)
	if err := w.writeRejects(ctx, batch, placeOf); err != nil || batch.Rows.Len() == 0 {
		return err
	}
	first, err := w.job.Declare(ctx, batch.Rows.Labels)
	if err != nil {
		return err
	}
	needsSpans := w.keeps || !w.whole && partialSpans(batch) > 0
	origins := originColumns{spans: slices.Clone(batch.Spans), placeOf: placeOf}
	for piece := range batch.Rows.Pieces() {
		if needsSpans {
			piece = origins.addTo(piece)
		}
		if needsSpans && !w.whole {
			w.parts.addPartial(piece, w.partitioned)
		}
		vertices := piece.Column("members").Sets.Vertices
		for i := range vertices {
			vertices[i] += first
		}
		if needsSpans {
			err = w.emitKept(ctx, piece)
		} else {
			err = w.job.Emit(ctx, piece)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// partialSpans counts the places from which a batch has parts of groups.
func partialSpans(batch formats.Batch) (spans int) {
	for _, span := range batch.Spans {
		if span.Partial {
			spans++
		}
	}
	return spans
}

// originColumns makes the columns that a history has besides those of a batch, for one piece after another.
type originColumns struct {
	spans   []formats.Span // those of the rows to come
	placeOf func(formats.Span) place
	origins [originFields]schemas.Column
	// last is the span that all of origins are of, if there is one. A large file's pieces share them.
	last       *formats.Span
	partitions []string // all empty
}

// addTo returns a view of the next rows of the batch as keptInteractions, which lasts until the next.
func (c *originColumns) addTo(piece *schemas.Table) *schemas.Table {
	if span := &c.spans[0]; span == c.last && span.Rows > piece.Len() && len(c.origins[0].Texts) == piece.Len() {
		span.Rows -= piece.Len()
	} else {
		c.fill(piece.Len())
	}
	columns := slices.Clone(piece.Columns)
	if piece.Column(stageutil.PartitionColumn) == nil {
		c.partitions = slices.Grow(c.partitions[:0], piece.Len())[:piece.Len()]
		columns = append(columns, schemas.Column{Texts: c.partitions})
	}
	return &schemas.Table{Schema: keptInteractions(), Columns: append(columns, c.origins[:]...), Labels: piece.Labels}
}

// fill makes the origins those of the next rows, and uses up their spans.
func (c *originColumns) fill(rows int) {
	for i, old := range c.origins {
		c.origins[i] = schemas.Column{Texts: old.Texts[:0], Ints: old.Ints[:0], Bools: old.Bools[:0], Nulls: old.Nulls[:0]}
	}
	c.last = &c.spans[0]
	for rows > 0 {
		span := &c.spans[0]
		taken := min(rows, span.Rows)
		appendPlace(c.origins[:], taken, c.placeOf(*span), span.Partial)
		span.Rows, rows = span.Rows-taken, rows-taken
		if span.Rows == 0 {
			c.spans = c.spans[1:]
		}
	}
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
	vertices := table.Column("members").Sets.Vertices
	for i, v := range vertices {
		vertices[i] = w.declared.Add([]byte(table.Labels[v]))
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

// reemit emits rows of keptInteractions that come from the lake.
func (w *writer) reemit(ctx context.Context, kept *schemas.Table) error {
	w.parts.addPartial(kept, w.partitioned)
	if err := w.declare(ctx, kept); err != nil {
		return err
	}
	return w.emitKept(ctx, kept)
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
