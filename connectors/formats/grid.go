package formats

import (
	"context"
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/joistflow/joist/schemas"
)

// grid is a table whose columns have names and types.
type grid struct {
	manner  string
	columns []string
	// rows visits the rows from the first, until visit returns false. It need fill in only the
	// columns that are used, or all if used is nil.
	rows func(used []bool, visit func(*record) bool) error
}

// readGrid plans a table from its first rows, and then reads it.
func (b *builder) readGrid(name string, g grid) (Reading, error) {
	reading := Reading{Options: b.options, Manner: g.manner}
	columns, partitions := addPartitions(g.columns, partitionsOf(name))
	var sample []record
	err := g.rows(nil, func(row *record) bool {
		sample = append(sample, withPartitions(row, len(g.columns), partitions).clone())
		return len(sample) < sampleRows
	})
	if err != nil {
		return reading, b.fail(0, err)
	}
	if len(sample) == 0 {
		return reading, nil
	}
	p, err := newPlan(columns, len(columns), sample, b.options)
	if err != nil {
		return reading, b.fail(0, err)
	}
	p.describe(&reading)
	var rowErr error
	err = g.rows(p.used(), func(row *record) bool {
		rowErr = b.addRecord(&p, withPartitions(row, len(g.columns), partitions))
		return rowErr == nil
	})
	if err != nil {
		return reading, b.fail(0, err)
	}
	return reading, rowErr
}

// guarded runs code that decodes a binary file, which may panic if the file is damaged.
func guarded(format string, decode func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the %s data is damaged: %v", format, cause)
		}
	}()
	return decode()
}

// speller turns stored values into cells. Their text lasts until the next row.
type speller struct {
	text  []byte
	items [][]byte
}

func (s *speller) reset() { s.text, s.items = s.text[:0], s.items[:0] }

// keep takes s.text with one value appended.
func (s *speller) keep(kind cellKind, grown []byte) cell {
	start := len(s.text)
	s.text = grown
	return cell{kind: kind, text: grown[start:len(grown):len(grown)]}
}

func (s *speller) int(value int64) cell {
	return s.keep(cellNumber, strconv.AppendInt(s.text, value, 10))
}

func (s *speller) uint(value uint64) cell {
	return s.keep(cellNumber, strconv.AppendUint(s.text, value, 10))
}

func (s *speller) float(value float64, bits int) cell {
	return s.keep(cellNumber, appendFloat(s.text, value, bits))
}

func (s *speller) string(value string) cell {
	c := s.keep(cellText, append(s.text, value...))
	c.text = trim(c.text)
	return c
}

// decimal spells a number that is stored as digits and a scale.
func (s *speller) decimal(digits string, scale int) cell {
	if scale != 0 {
		value, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(-scale), 64) // too large a one is infinite
		return s.float(value, 64)
	}
	return s.keep(cellNumber, append(s.text, digits...))
}

// moment spells a time that counts the given fraction of a second from 1970.
func (s *speller) moment(count, perSecond int64) cell {
	moment := time.Unix(count/perSecond, count%perSecond*(1e9/perSecond))
	return s.keep(cellText, moment.UTC().AppendFormat(s.text, time.RFC3339Nano))
}

const secondsPerDay = 24 * 60 * 60

func (s *speller) date(days int64) cell {
	return s.keep(cellText, time.Unix(days*secondsPerDay, 0).UTC().AppendFormat(s.text, time.DateOnly))
}

// list is a cell of the items that were added since there were start of them.
func (s *speller) list(start int) cell { return cell{kind: cellList, items: s.items[start:]} }

// addItem adds a value to the list being built, and reports whether it can be a member.
func (s *speller) addItem(item cell) bool {
	if !isNaN(item) {
		s.items = append(s.items, item.text)
	}
	return item.kind < cellList
}

// ReadTable reads interactions from a table that a pipeline saved. It ranges over the batches
// twice: once to study the first rows, and once to read them all.
func ReadTable(ctx context.Context, name string, schema schemas.Schema, batches iter.Seq2[*schemas.Table, error], options Options) (Batch, error) {
	g := grid{manner: "a saved table"}
	for _, field := range schema.Fields {
		g.columns = append(g.columns, field.Name)
	}
	g.rows = func(used []bool, visit func(*record) bool) error {
		var s speller
		row := record{cells: make([]cell, len(g.columns))}
		for batch, err := range batches {
			if err != nil {
				return err
			}
			for i := range batch.Len() {
				s.reset()
				for column := range g.columns {
					if used == nil || used[column] {
						row.cells[column] = s.saved(batch, column, i)
					}
				}
				if row.line++; !visit(&row) {
					return nil
				}
			}
		}
		return nil
	}
	b := newBuilder(ctx, options, 1<<20)
	b.source = name
	reading, err := b.readGrid("", g)
	if err != nil {
		return Batch{}, err
	}
	reading.Rows, reading.Skipped = b.rows()+b.joined.rows, b.rejects.Len()
	b.record(reading)
	return b.finish()
}

func (s *speller) saved(table *schemas.Table, index, row int) cell {
	column := &table.Columns[index]
	if column.IsNull(row) {
		return cell{}
	}
	switch table.Schema.Fields[index].Kind {
	case schemas.Int:
		return s.int(column.Ints[row])
	case schemas.Float:
		return s.float(column.Floats[row], 64)
	case schemas.Text:
		return s.string(column.Texts[row])
	case schemas.Bool:
		return s.string(strconv.FormatBool(column.Bools[row]))
	default:
		start := len(s.items)
		for _, vertex := range column.Sets.At(row) {
			s.addItem(s.string(table.Labels[vertex]))
		}
		return s.list(start)
	}
}
