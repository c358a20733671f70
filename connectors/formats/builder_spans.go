package formats

import (
	"maps"
	"slices"
)

// Span is consecutive rows and rejects of a Batch that came from one place.
type Span struct {
	// Origin is the number of the message or, with a Catalog, of the file's content; otherwise zero.
	Origin int64
	// Name is the file's, from the source's folder. It is set only with a Catalog.
	Name          string
	Rows, Rejects int
	// Partial says that each row is what this place holds of a named group, which may have more
	// members elsewhere.
	Partial bool
}

// spans divides a builder's rows and rejects by where they came from.
type spans struct {
	open                    Span   // where the rows being read are from
	ended                   []Span // of the rows that the builder holds
	endedRows, endedRejects int
	partial                 bool // some span is
	// These are the times of all rows, and of those since beginSpan.
	allTimes, spanTimes timeRange
}

// beginSpan assigns all that is read from now on to an origin.
func (b *builder) beginSpan(origin int64, name string) {
	b.open, b.spanTimes = Span{Origin: origin, Name: name}, timeRange{}
}

// endSpan ends the groups that were put together from the origin's rows.
func (b *builder) endSpan() error {
	b.cutSpan()
	b.open.Partial = true
	err := b.grouper.flush(b)
	if err == nil {
		b.cutSpan()
	}
	b.open.Partial = false
	return err
}

// cutSpan makes a span of what has been read since the last one.
func (b *builder) cutSpan() {
	span := b.open
	span.Rows, span.Rejects = b.rows()-b.endedRows, b.rejected()-b.endedRejects
	if span.Rows+span.Rejects > 0 {
		b.ended, b.endedRows, b.endedRejects, b.partial = append(b.ended, span), b.rows(), b.rejected(), b.partial || span.Partial
	}
}

// timeRange is the earliest and the latest of some times.
type timeRange struct {
	oldest, newest int64
	known          bool
}

func (r *timeRange) add(time int64) {
	if !r.known {
		*r = timeRange{time, time, true}
	}
	r.oldest, r.newest = min(r.oldest, time), max(r.newest, time)
}

// savepoint is a state that a builder can go back to.
type savepoint struct {
	rows, rejects, grouped, warnings int
	drained                          int // rows and rejects
	large                            map[int]string
	readings                         []Reading
	source                           sourceReading
	locale                           locale
	timeCheck                        timeCheck
	spans                            spans
}

func (b *builder) mark() savepoint {
	return savepoint{
		rows: b.rows(), rejects: b.rejected(), grouped: b.grouper.rows, warnings: len(b.warnings), drained: b.drained.rows + b.drained.rejects,
		readings: slices.Clone(b.readings), large: maps.Clone(b.large), source: *b.options.source, locale: b.locale, timeCheck: b.timeCheck, spans: b.spans,
	}
}

// rollBack drops what was read since a savepoint. Groups that were open at the savepoint stay as they
// are now. If the sink has had rows since, the read is spoiled, and only the counts stay right.
func (b *builder) rollBack(to savepoint) {
	if b.drained.rows+b.drained.rejects != to.drained {
		b.spoiled, b.drained.rows, b.drained.rejects = true, to.rows, to.rejects
	}
	b.truncate(to.rows - b.drained.rows)
	b.large, b.locale, b.spans, b.warnings = maps.Clone(to.large), to.locale, to.spans, b.warnings[:to.warnings]
	b.timeCheck, *b.options.source, b.readings = to.timeCheck, to.source, slices.Clone(to.readings)
	if to.grouped == 0 {
		b.grouper.reset()
	}
	if b.rejected() > to.rejects {
		b.rejects = b.rejects.Filter(func(row int) bool { return b.drained.rejects+row < to.rejects })
	}
}
