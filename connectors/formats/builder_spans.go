package formats

import "maps"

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
	ended                   []Span
	endedRows, endedRejects int
}

// endSpan assigns all that was read since the last call to an origin, and ends the groups that were
// put together from its rows.
func (b *builder) endSpan(origin int64, name string) error {
	add := func(partial bool) {
		span := Span{Origin: origin, Name: name, Rows: b.rows() - b.endedRows, Rejects: b.rejects.Len() - b.endedRejects, Partial: partial}
		if span.Rows+span.Rejects > 0 {
			b.ended, b.endedRows, b.endedRejects = append(b.ended, span), b.rows(), b.rejects.Len()
		}
	}
	add(false)
	if err := b.grouper.flush(b); err != nil {
		return err
	}
	add(true)
	return nil
}

// timeRange returns the earliest and the latest time from a row on, or nil if none has one.
func (b *builder) timeRange(from int) (oldest, newest *int64) {
	for row := from; row < len(b.times); row++ {
		if !b.timed[row] {
			continue
		}
		if oldest == nil {
			oldest, newest = new(b.times[row]), new(b.times[row])
		}
		*oldest, *newest = min(*oldest, b.times[row]), max(*newest, b.times[row])
	}
	return oldest, newest
}

// savepoint is a state that a builder can go back to.
type savepoint struct {
	rows, rejects, grouped, warnings int
	large                            map[int]string
	source                           sourceReading
	locale                           locale
	timeCheck                        timeCheck
	spans                            spans
}

func (b *builder) mark() savepoint {
	return savepoint{
		rows: b.rows(), rejects: b.rejects.Len(), grouped: b.grouper.rows, warnings: len(b.warnings),
		large: maps.Clone(b.large), source: *b.options.source, locale: b.locale, timeCheck: b.timeCheck, spans: b.spans,
	}
}

// rollBack drops what was read since a savepoint. Groups that were open at the savepoint stay as they
// are now.
func (b *builder) rollBack(to savepoint) {
	b.truncate(to.rows)
	b.large, b.locale, b.spans, b.warnings = maps.Clone(to.large), to.locale, to.spans, b.warnings[:to.warnings]
	b.timeCheck, *b.options.source = to.timeCheck, to.source
	if to.grouped == 0 {
		b.grouper = grouper{}
	}
	if b.rejects.Len() > to.rejects {
		b.rejects = b.rejects.Filter(func(row int) bool { return row < to.rejects })
	}
}
