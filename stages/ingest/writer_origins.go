package ingest

import (
	"slices"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// originColumns makes the columns that a history has besides those of a batch, for one piece after another.
type originColumns struct {
	spans   []formats.Span // those of the rows to come
	placeOf func(formats.Span) place
	origins [originFields]schemas.Column
	// only is where all of origins are from, if it is one place. A large file's pieces share them.
	only       *placed
	partitions []string // all empty
}

type placed struct {
	place
	partial bool
}

// addTo returns a view of the next rows of the batch as keptInteractions, which lasts until the next.
func (c *originColumns) addTo(piece *schemas.Table) *schemas.Table {
	span := &c.spans[0]
	from := &placed{c.placeOf(*span), span.Partial}
	if span.Rows < piece.Len() {
		from = nil
	}
	if from != nil && c.only != nil && *from == *c.only && len(c.origins[0].Texts) == piece.Len() {
		span.Rows -= piece.Len()
	} else {
		c.fill(piece.Len())
	}
	c.only = from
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
