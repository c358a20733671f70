package formats

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// The prefixes that keep apart two sides that are numbered separately.
const (
	leftSide  = "left:"
	rightSide = "right:"
)

// readEdges reads two vertices from each line, and then perhaps a weight and a time.
func (b *builder) readEdges(t *text, l *layout) error {
	fields := newSplitter(l.delimiters)
	b.reserveFor(t, fields)
	for {
		if !l.bipartite {
			if err := b.readNumberLines(t, fields, 2, 2); err != nil {
				return err
			}
		}
		if t.done() || b.full() {
			return nil
		}
		line := t.next()
		if isComment(line, "#%") {
			b.countComment(line)
			continue
		}
		d, err := b.readEdge(line, t.line, fields, l)
		if err != nil {
			err = b.rejectRow(t.line, line, err)
		} else if len(b.pending()) > 0 {
			err = b.endRowWith(t.line, d)
		}
		if err != nil {
			return err
		}
	}
}

var networkxWeight = lazyRegexp(`['"]weight['"]: *(?:np\.\w+\()?([^,})]+)`)

// withoutAttributes cuts off the Python dict with which NetworkX ends a line, after one of the delimiters.
func withoutAttributes(line []byte, delimiters string) []byte {
	if len(line) == 0 || line[len(line)-1] != '}' {
		return line
	}
	for at := 1; at < len(line); at++ {
		if line[at] == '{' && strings.IndexByte(delimiters, line[at-1]) >= 0 && (line[at+1] == '}' || bytes.IndexByte(line[at:], ':') > 0) {
			return line[:at-1]
		}
	}
	return line
}

func (b *builder) readEdge(line []byte, number int, splitter *splitter, l *layout) (d details, err error) {
	var weight, time cell.Value
	if brace := len(withoutAttributes(line, anyDelimiter)); brace < len(line) {
		if match := networkxWeight().FindSubmatch(line[brace:]); match != nil && b.options.Weight != noColumn {
			weight = cell.Value{Kind: cell.Number, Text: match[1]}
		}
		line = line[:brace]
	}
	fields, err := splitter.split(line)
	fields = withoutEmptyEnd(fields)
	switch {
	case err != nil || len(fields) == 0:
		return d, err
	case len(fields) == 1 || len(fields[0]) == 0 || len(fields[1]) == 0:
		return d, errors.New("an edge needs two vertices; format: groups (--input-format) takes any number")
	case len(fields) > max(4, l.weightField, l.timeField):
		return d, fmt.Errorf("the line has %d fields, and an edge has two vertices, a weight and a time; format: groups (--input-format) takes any number", len(fields))
	}
	if isTotal(fields) {
		b.warn(number, totalNotice)
	}
	if l.weightField > 0 && l.weightField <= len(fields) {
		weight.Text = fields[l.weightField-1]
	}
	if l.timeField > 0 && l.timeField <= len(fields) {
		time.Text = fields[l.timeField-1]
	}
	if d, err = b.parseDetails(time, weight, number); err != nil {
		return d, err
	}
	if l.bipartite {
		return d, b.addSides(leftSide, fields[0], rightSide, fields[1])
	}
	return d, errors.Join(b.addVertex(fields[0]), b.addVertex(fields[1]))
}

// addSides adds the two ends of an edge, each with the prefix of its side.
func (b *builder) addSides(firstSide string, first []byte, secondSide string, second []byte) error {
	b.spelling = append(append(b.spelling[:0], firstSide...), first...)
	if err := b.addVertex(b.spelling); err != nil {
		return err
	}
	b.spelling = append(append(b.spelling[:0], secondSide...), second...)
	return b.addVertex(b.spelling)
}
