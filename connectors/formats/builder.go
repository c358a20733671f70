package formats

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
	"github.com/joistflow/joist/schemas"
)

// largeGroup is the size from which a group's file and line are kept, for messages about too much work.
const largeGroup = 16

const emptyRowNotice = "a row with no members is no interaction, and was left out"

var errTooManyMembers = fmt.Errorf("the input is past the limit of %d members in all; split it", limits.Members)

// Batch is what some input held.
type Batch struct {
	// Rows holds the interactions.
	Rows Rows
	// Rejects follows schemas.Rejects.
	Rejects *schemas.Table
	// Readings says how the input was read, once for each way.
	Readings []Reading
	// Notices tells of anything that was assumed, changed or left out.
	Notices []string
	// Dated says that times were written as dates, and so are Unix seconds.
	Dated bool
	// Numbered says that some times were plain numbers that cannot be Unix seconds of our era.
	Numbered bool
	// LargeGroups gives the file and line of the first group of each size from 16 up.
	LargeGroups map[int]string
	// Newest is the newest time so far, if Options.Times has a rule.
	Newest Watermark
	// Settled is how a subject's messages or a Table are read, as text to store and to give back in Options.Earlier.
	Settled string
	// Revised says that the first release may have read some of the messages in another way.
	Revised bool
	// Partial says that some span was.
	Partial bool
	// Spans covers the rows and the rejects, in order.
	Spans []Span
}

// builder collects the interactions that the parsers find. A parser adds members and then ends
// the row, or rejects it.
type builder struct {
	cancelled func() error
	options   Options
	fileBytes int64 // the memory that the file being read takes
	limit     int   // rows after which parsers that can resume stop

	columns
	labels   dictionary
	grouper  grouper
	locale   locale
	rejects  *schemas.Table
	large    map[int]string
	spelling []byte   // a label or name that is being put together
	items    [][]byte // the members of one cell
	layout   *layout  // of the latest file of lines
	folders  groupFolders
	check    outcomeCheck
	revised  bool // see findings

	timeCheck timeCheck
	budget
	drain
	spans
	scoping
	diagnostics
}

func newBuilder(ctx context.Context, options Options, inputBytes int64) *builder {
	if options.source == nil {
		options.source = &sourceReading{}
	}
	return &builder{
		cancelled: ctx.Err,
		options:   options,
		limit:     math.MaxInt,
		labels:    newDictionary(inputBytes),
		columns:   columns{offsets: []uint32{0}},
		drain:     drain{fullBytes: math.MaxInt},
		locale:    newLocale(options),
		rejects:   schemas.NewTable(schemas.Rejects()),
		large:     map[int]string{},
		timeCheck: newTimeCheck(options.Times, time.Now()),
		scoping:   newScoping(options),
	}
}

// rows and rejected count all that has been read, whether the builder still holds it or not.
func (b *builder) rows() int     { return b.drained.rows + b.heldRows() }
func (b *builder) rejected() int { return b.drained.rejects + b.rejects.Len() }

func (b *builder) full() bool { return b.rows() >= b.limit }

// reserve makes room for more rows and members, if they will stay in the builder.
func (b *builder) reserve(rows, members int) {
	if b.drains() {
		return
	}
	b.offsets = slices.Grow(b.offsets, rows)
	b.vertices = slices.Grow(b.vertices, members)
}

// addVertex adds a vertex to the row being built.
func (b *builder) addVertex(label []byte) error {
	id, err := b.labels.id(label)
	if err == nil {
		b.vertices = append(b.vertices, id)
	}
	return err
}

// pending returns the members of the row being built.
func (b *builder) pending() []uint32 { return b.vertices[b.offsets[len(b.offsets)-1]:] }

// discard drops the members of the row being built.
func (b *builder) discard() { b.vertices = b.vertices[:b.offsets[len(b.offsets)-1]] }

// endRow finishes a row that has only members.
func (b *builder) endRow(line int) error {
	if b.scoped {
		return b.endRowWith(line, details{})
	}
	return b.endMembers(line, nil)
}

// endMembers makes a row of the pending members, unless it is bad. The details may be nil.
func (b *builder) endMembers(line int, d *details) error {
	start := int(b.offsets[len(b.offsets)-1])
	set := b.vertices[start:]
	if len(set) == 2 && set[0] != set[1] {
		set[0], set[1] = min(set[0], set[1]), max(set[0], set[1])
	} else if len(set) != 1 {
		slices.Sort(set)
		set = slices.Compact(set)
		b.vertices = b.vertices[:start+len(set)]
		switch size := len(set); {
		case size == 0:
			b.warn(line, emptyRowNotice)
			return nil
		case size > limits.GroupSize:
			return b.rejectRow(line, nil, fmt.Errorf("a group of %d is past the limit of %d members", size, limits.GroupSize))
		case size >= largeGroup && b.large[size] == "":
			b.large[size] = b.position(line)
		}
	}
	if b.timeCheck.active {
		if reason := b.checkTime(line, d); reason != nil {
			return b.rejectTime(line, d, reason)
		}
	}
	if b.drained.members+len(b.vertices) > limits.Members {
		return b.fail(line, errTooManyMembers)
	}
	b.offsets = append(b.offsets, uint32(len(b.vertices)))
	if d != nil {
		b.setDetails(d)
		b.textBytes += len(d.name)
		if d.timed {
			b.allTimes.add(d.time)
			b.spanTimes.add(d.time)
		}
	}
	if b.heldRows()%checkRows == 0 || b.isHeavy() {
		return b.betweenRows()
	}
	return nil
}

// endRowWith finishes a row that may have a time, a weight and a name.
func (b *builder) endRowWith(line int, d details) error {
	if b.scoped && !d.scoped {
		return b.endInFolders(line, d)
	}
	return b.endMembers(line, &d)
}

// rejectRow drops the row being built. It returns an error unless bad rows are to be skipped.
func (b *builder) rejectRow(line int, text []byte, reason error) error {
	b.discard()
	if !b.options.SkipBadRows {
		return &positionError{position: b.position(line), reason: reason, skippable: true}
	}
	b.addReject(line, text, reason)
	return b.betweenRows()
}

// addReject adds a row to the rejects table.
func (b *builder) addReject(line int, text []byte, reason error) {
	source, lines, reasons, texts := &b.rejects.Columns[0], &b.rejects.Columns[1], &b.rejects.Columns[2], &b.rejects.Columns[3]
	const keep = 64 << 10
	source.Texts = append(source.Texts, strings.ToValidUTF8(b.origin, "\ufffd"))
	lines.Ints = append(lines.Ints, int64(cmp.Or(b.message, line)))
	reasons.Texts = append(reasons.Texts, strings.ToValidUTF8(reason.Error(), "\ufffd"))
	texts.Texts = append(texts.Texts, strings.ToValidUTF8(string(cell.Trim(text[:min(len(text), keep)])), "\ufffd"))
	const rowBytes = 256 // with its reason
	b.textBytes += rowBytes + min(len(text), keep)
}

// finish returns all that was collected, but for what goes to the sink.
func (b *builder) finish() (Batch, error) {
	if err := b.endSpan(); err != nil {
		return Batch{}, err
	}
	if err := cmp.Or(b.finishTimes(), b.checkLabels()); err != nil {
		return Batch{}, err
	}
	for i := range b.readings {
		b.locale.describe(&b.readings[i].Options)
	}
	if b.sink != nil {
		if err := b.drainHeld(); err != nil {
			return Batch{}, err
		}
	}
	batch, all := b.heldBatch(), b.drained
	all.add(batch)
	batch.Readings, batch.Notices, batch.LargeGroups, batch.Newest = b.readings, b.notices(all), b.large, b.timeCheck.Newest
	batch.Dated, batch.Numbered, batch.Partial = b.locale.times == timesAsDates, b.locale.times == timesAsNumbers, b.partial
	return batch, b.awaitSink()
}

func (b *builder) notices(all tally) []string {
	notices := append(b.warningTexts(), b.checkOutcome(all)...)
	if b.labels.firstNonUTF8 != "" {
		notices = append(notices, fmt.Sprintf(
			"some names are not UTF-8 and were read as Windows-1252, such as %q; if that looks wrong, set encoding", b.labels.firstNonUTF8))
	}
	for _, word := range missingWords {
		if b.labels.has(word) {
			notices = append(notices, fmt.Sprintf("%q was read as a name; if it stands for a missing member, leave it empty", word))
		}
	}
	if all.rejects > 0 {
		notices = append(notices, fmt.Sprintf("skipped %s; the first is %s", plural(all.rejects, "bad row"), all.firstReject))
	}
	return notices
}
