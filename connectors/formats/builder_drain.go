package formats

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/joistflow/joist/schemas"
)

// Destination says where the rows of a read go, and what the read may use. With the zero value they are
// all in the Batch that is returned.
type Destination struct {
	// Sink, if set, gets all the rows, rejects and spans, and the Batch that is returned has none.
	Sink Sink
	// Memory, if not zero, is a budget in bytes. What must be held and does not fit in it is refused.
	Memory int64
	// Exceed, if set, is asked before a refusal, and returns nil if the read may take so many bytes more.
	Exceed func(bytes float64) error
	// Scratch is the folder for what need not be held; the system's temporary one if it is empty.
	Scratch string
}

// Sink takes the rows of a read as they are parsed. Its calls never overlap, and none follows the read's
// return. If the read fails, what the sink was given is worth nothing.
type Sink interface {
	// Begin takes back all that was written before. Later input can change the meaning of earlier rows, so a
	// read may begin several times.
	Begin(Attempt) error
	// Write takes the next rows, rejects and spans, which last until it returns. The labels are those of the
	// batch before, and then any new ones.
	Write(Batch) error
}

// Discard is a Sink for a caller that wants to know only what a read would give.
type Discard struct{}

// Begin does nothing.
func (Discard) Begin(Attempt) error { return nil }

// Write does nothing.
func (Discard) Write(Batch) error { return nil }

// Attempt is what is known of the rows to come.
type Attempt struct {
	// Restarts says that they replace all earlier ones.
	Restarts bool
	// Joined says that no two of them are parts of one group.
	Joined bool
}

// A batch for a Sink is full at either of these, which keep it within a core's cache.
const (
	drainRows  = 32 << 10
	drainBytes = 1 << 20
)

// checkRows is how many rows come between two calls of betweenRows, unless they are large.
const checkRows = 4096

// drain hands a builder's rows to a Sink, which takes one batch while the next is parsed.
type drain struct {
	sink      Sink
	fullBytes int // drainBytes, unless the rows must stay in the builder
	textBytes int // of the names and rejects that the builder holds
	spare     columns
	writing   chan error // nil unless the sink is at work
	sinkErr   error
	// spoiled says that rows were rolled back which the sink has. The read goes on to find all other such
	// rows, and must then begin again.
	spoiled bool
	drained tally
}

// tally is what the checks need to know of rows that the builder no longer holds.
type tally struct {
	rows, members, rejects int
	lone                   int      // the rows with one member
	firstRow               []uint32 // its members
	roundedName            string   // the first group's name that looks like a rounded id
	firstReject            string
}

// sendTo gives a new builder its destination.
func (b *builder) sendTo(to Destination, attempt Attempt) error {
	b.budget = to.budget()
	b.labels.numberBound = min(b.labels.numberBound, uint64(b.share(64)))
	if b.sink = to.Sink; b.sink == nil {
		return nil
	}
	b.releaseRows()
	b.sinkErr = b.sink.Begin(attempt)
	return b.sinkErr
}

// holdRows keeps all rows in the builder until releaseRows, and returns where the next one's members start.
func (b *builder) holdRows() int {
	b.fullBytes = math.MaxInt
	return len(b.vertices)
}

func (b *builder) releaseRows() {
	if b.sink != nil {
		b.fullBytes = drainBytes
	}
}

func (b *builder) drains() bool { return b.fullBytes != math.MaxInt }

func (b *builder) isHeavy() bool { return 4*len(b.vertices)+b.textBytes >= b.fullBytes }

// betweenRows does what need not be done after every row. No row may be half built.
func (b *builder) betweenRows() error {
	if err := cmp.Or(b.cancelled(), b.checkLabels()); err != nil {
		return err
	}
	if b.drains() && (b.heldRows() >= drainRows || b.isHeavy()) {
		return b.drainHeld()
	}
	return nil
}

// drainHeld starts the sink on the rows that the builder holds, once it is done with those before.
func (b *builder) drainHeld() error {
	if err := b.awaitSink(); err != nil {
		return err
	}
	b.cutSpan()
	batch := b.heldBatch()
	b.drained.add(batch)
	b.columns, b.spare = b.spare.emptied(), b.columns
	b.rejects, b.ended, b.textBytes = schemas.NewTable(schemas.Rejects()), nil, 0
	if !b.spoiled && len(batch.Spans) > 0 {
		sink, done := b.sink, make(chan error, 1)
		b.writing = done
		go func() { done <- sink.Write(batch) }()
	}
	return nil
}

func (b *builder) heldBatch() Batch {
	return Batch{Rows: Rows{Labels: b.labels.labels(), columns: b.columns, partitioned: b.options.Partition != ""}, Rejects: b.rejects, Spans: b.ended}
}

func (d *drain) awaitSink() error {
	if d.writing != nil {
		d.sinkErr, d.writing = <-d.writing, nil
	}
	if d.sinkErr != nil {
		return &haltError{d.sinkErr}
	}
	return nil
}

// close ends a read that had a destination. A failure of the sink takes the place of the read's own error.
func (b *builder) close(err error) error {
	b.grouper.reset()
	_ = b.awaitSink() // it is in sinkErr
	return cmp.Or(b.sinkErr, err)
}

func (t *tally) add(batch Batch) {
	rows, rejects := &batch.Rows, batch.Rejects.Columns
	if t.rows == 0 && rows.Len() > 0 {
		t.firstRow = slices.Clone(rows.vertices[:rows.offsets[1]])
	}
	for row := range rows.Len() {
		if rows.offsets[row+1]-rows.offsets[row] == 1 {
			t.lone++
		}
	}
	if i := slices.IndexFunc(rows.names, isRoundedID[string]); i >= 0 {
		t.roundedName = cmp.Or(t.roundedName, rows.names[i])
	}
	if t.rejects == 0 && batch.Rejects.Len() > 0 {
		t.firstReject = fmt.Sprintf("%s:%d: %s", rejects[0].Texts[0], rejects[1].Ints[0], rejects[2].Texts[0])
	}
	t.rows, t.members, t.rejects = t.rows+rows.Len(), t.members+len(rows.vertices), t.rejects+batch.Rejects.Len()
}

// haltError carries a failure that is no fault of the input past all that would treat it as one. It does
// not unwrap, as a decoder might take its cause for the end of the file.
type haltError struct{ cause error }

func (e *haltError) Error() string { return e.cause.Error() }
