package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

const matrixBanner = "%%matrixmarket"

func isMatrix(head []byte) bool {
	head = bytes.TrimLeft(cell.Trim(head), "%")
	return len(head) >= len(matrixBanner)-2 && strings.EqualFold(string(head[:len(matrixBanner)-2]), matrixBanner[2:])
}

// matrix is what the first lines of a Matrix Market file declare.
type matrix struct {
	dense, complex, triangular bool // triangular: only the lower triangle is stored
	skew                       bool
	rows, columns, entries     uint64
}

func readMatrixHeader(t *text) (m matrix, err error) {
	var line []byte
	var commented []uint64 // a comment of three numbers
	var before text
	for isComment(line, "%#") && !t.done() {
		if numbers := plainNumbers(bytes.TrimLeft(line, "% ")); len(numbers) == 3 {
			commented = numbers
		}
		before = *t
		line = t.next()
		if isMatrix(line) {
			words := strings.Fields(strings.ToLower(string(line)))
			m.dense, m.complex, m.skew = slices.Contains(words, "array"), slices.Contains(words, "complex"), slices.Contains(words, "skew-symmetric")
			m.triangular = m.skew || slices.Contains(words, "symmetric") || slices.Contains(words, "hermitian")
		}
	}
	if !m.dense && commented != nil && m.takeCommentedSizes(commented, before) {
		*t = before
		return m, nil
	}
	sizes := []*uint64{&m.rows, &m.columns, &m.entries}
	if m.dense {
		sizes = sizes[:2]
	}
	fields := bytes.Fields(line)
	for i := 0; i < len(sizes) && err == nil && len(fields) == len(sizes); i++ {
		*sizes[i], err = strconv.ParseUint(string(fields[i]), 10, 32)
	}
	switch {
	case err != nil || len(fields) != len(sizes):
		return m, fmt.Errorf("%s is not the size line of a Matrix Market file: rows, columns and entries; "+
			"if it is an edge, set --input-format edges", cell.Quote(line))
	case m.triangular && m.rows != m.columns:
		return m, errors.New("a symmetric matrix must be square")
	case m.dense && m.skew:
		m.entries = m.rows * (m.rows - 1) / 2
	case m.dense && m.triangular:
		m.entries = m.rows * (m.rows + 1) / 2
	case m.dense:
		m.entries = m.rows * m.columns
	}
	return m, nil
}

// takeCommentedSizes takes the sizes from a comment, if the lines that follow have no size line and
// are as many as it says. Files made from KONECT's have the entries first.
func (m *matrix) takeCommentedSizes(sizes []uint64, rest text) bool {
	var first []uint64
	count := uint64(0)
	for !rest.done() {
		line := rest.next()
		if !isComment(line, "%") {
			if count == 0 {
				first = plainNumbers(line)
			}
			count++
		}
	}
	switch {
	case len(first) == 3 && first[2] == count-1 && (first[0] == sizes[0] || first[0] == sizes[1] || !slices.Contains(sizes, count)):
		return false
	case sizes[2] == count && (sizes[0] != count || sizes[0] == sizes[1]):
		m.rows, m.columns, m.entries = sizes[0], sizes[1], count
	case sizes[0] == count:
		m.rows, m.columns, m.entries = sizes[1], sizes[2], count
	default:
		return false
	}
	return true
}

// readMatrix makes an edge of each entry. An edge has no direction, so the stored half of a
// symmetric matrix is all of it.
func (b *builder) readMatrix(d *document) error {
	t := &text{data: d.data}
	m, err := readMatrixHeader(t)
	if err != nil {
		return b.fail(t.line, err)
	}
	if m.rows != m.columns {
		b.warn(0, "the matrix is not square, so its rows and columns are separate vertices, labelled row:1 and column:1")
	}
	splitter := newSplitter(blanks)
	b.reserveFor(t, splitter)
	count := uint64(0)
	row, column := m.firstRow(1), uint64(1) // of the next value of a dense matrix, which go by column
	for !t.done() {
		line := t.next()
		if isComment(line, "%") {
			continue
		}
		count++
		fields, err := splitter.split(line)
		if m.dense && err == nil {
			fields = append([][]byte{strconv.AppendUint(nil, row, 10), strconv.AppendUint(nil, column, 10)}, fields...)
			row++
			if row > m.rows {
				column++
				row = m.firstRow(column)
			}
			if value, ok := parseFloat(cell.Trim(line)); ok && value == 0 {
				continue
			}
		}
		var d details
		if err == nil {
			d, err = b.matrixEntry(m, fields, t.line)
		}
		if err != nil {
			err = b.rejectRow(t.line, line, err)
		} else {
			err = b.endRowWith(t.line, d)
		}
		if err != nil {
			return err
		}
	}
	if count != m.entries {
		return b.fail(0, fmt.Errorf("the size line promises %d entries, but there are %d; the file is cut short, or is a plain edge list (--input-format edges)", m.entries, count))
	}
	return nil
}

func (m matrix) firstRow(column uint64) uint64 {
	switch {
	case m.skew:
		return column + 1
	case m.triangular:
		return column
	}
	return 1
}

func (b *builder) matrixEntry(m matrix, fields [][]byte, line int) (d details, err error) {
	if len(fields) < 2 || len(fields) > 3 && !m.complex {
		return d, errors.New("an entry is a row, a column and perhaps a value")
	}
	var ends [2]uint64
	for i, most := range []uint64{m.rows, m.columns} {
		fields[i] = bytes.TrimLeft(fields[i], "0")
		n, ok := plainNumber(fields[i])
		if !ok || n > most {
			return d, fmt.Errorf("the entry is not within rows 1 to %d and columns 1 to %d", m.rows, m.columns)
		}
		ends[i] = n
	}
	if len(fields) > 2 && b.options.Weight != noColumn {
		if m.complex {
			return d, errors.New("a complex value cannot be a weight; weight: none ignores the values")
		}
		if d.weight, err = b.parseWeight(cell.Value{Kind: cell.Number, Text: fields[2]}, line); err != nil {
			return d, err
		}
	}
	if m.rows != m.columns {
		return d, b.addSides("row:", fields[0], "column:", fields[1])
	}
	b.vertices = append(b.vertices, b.labels.number(ends[0]), b.labels.number(ends[1]))
	return d, nil
}
