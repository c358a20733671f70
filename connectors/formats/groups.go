package formats

import (
	"bytes"
	"errors"
	"fmt"
	"math"
)

// readGroups reads one interaction from each line.
func (b *builder) readGroups(t *text, l *layout) error {
	fields := newSplitter(l.delimiters)
	b.reserveFor(t, fields)
	for {
		if err := b.readNumberLines(t, fields, 1, math.MaxInt); err != nil || t.done() || b.full() {
			return err
		}
		line := t.next()
		if isComment(line, "#") {
			continue
		}
		labels, err := fields.split(line)
		for i := 0; i < len(labels) && err == nil; i++ {
			if len(labels[i]) > 0 {
				err = b.member(labels[i])
			}
		}
		if err != nil {
			err = b.refuse(t.line, line, err)
		} else if len(b.pending()) > 0 {
			err = b.end(t.line)
		}
		if err != nil {
			return err
		}
	}
}

// isComment reports whether a line is blank or starts with one of the marks.
func isComment(line []byte, marks string) bool {
	line = trim(line)
	return len(line) == 0 || bytes.IndexByte([]byte(marks), line[0]) >= 0
}

// reserveFor makes room for the lines of a text and of what is ahead of it, judging their length
// by the first ones.
func (b *builder) reserveFor(t *text, fields *splitter) {
	rest := t.data[t.at:]
	lines := min(bytes.Count(rest, []byte("\n")), len(rest)/2, b.limit) + 1
	if lines < cap(b.offsets)-len(b.offsets) {
		return
	}
	sample, gaps, ends := rest[:min(len(rest), 4096)], 0, 1
	for _, c := range sample {
		if c == '\n' {
			ends++
		} else if fields.delimits[c] {
			gaps++
		}
	}
	members := min(lines*(gaps+ends+ends/8)/ends, len(rest)/2+1)
	const furthest = 64 // so that odd first lines cost little
	scale := 1 + min(1.05*float64(t.ahead)/float64(len(rest)+1), furthest)
	b.reserve(int(scale*float64(lines)), int(scale*float64(members)))
}

// readNumberLines is the quick way through lines of nothing but plain numbers, from fewest to most
// of them. It stops before the first line that is anything else.
func (b *builder) readNumberLines(t *text, fields *splitter, fewest, most int) error {
	data := t.data
	for !b.full() {
		start, at := len(b.vertices), t.at
		for ended := false; !ended; at++ {
			n, end := readDigits(data, at)
			first, digits := at, end-at
			if at = end; at+1 < len(data) && data[at] == '\r' {
				at++
			}
			if at == len(data) || digits == 0 || digits > maxPlainDigits || digits > 1 && data[first] == '0' || at-t.at > maxLineBytes {
				b.discard()
				return nil
			}
			ended = data[at] == '\n'
			if count := len(b.vertices) - start + 1; ended && count < fewest || !ended && (count == most || !fields.delimits[data[at]]) {
				b.discard()
				return nil
			}
			b.vertices = append(b.vertices, b.labels.number(n))
		}
		t.at = at
		t.line++
		if err := b.end(t.line); err != nil {
			return err
		}
	}
	return nil
}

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
			continue
		}
		d, err := b.readEdge(line, t.line, fields, l)
		if err != nil {
			err = b.refuse(t.line, line, err)
		} else if len(b.pending()) > 0 {
			err = b.endWith(t.line, d)
		}
		if err != nil {
			return err
		}
	}
}

var networkxWeight = pattern(`['"]weight['"]: *(?:np\.\w+\()?([^,})]+)`)

func (b *builder) readEdge(line []byte, number int, splitter *splitter, l *layout) (d details, err error) {
	var weight, time cell
	// NetworkX ends a line with the edge's attributes, as a Python dict.
	if brace := bytes.Index(line, []byte(" {")); brace >= 0 && line[len(line)-1] == '}' {
		if match := networkxWeight().FindSubmatch(line[brace:]); match != nil && b.options.Weight != noColumn {
			weight = cell{kind: cellNumber, text: match[1]}
		}
		line = line[:brace]
	}
	fields, err := splitter.split(line)
	fields = withoutEmptyEnd(fields)
	switch {
	case err != nil || len(fields) == 0:
		return d, err
	case len(fields) == 1 || len(fields[0]) == 0 || len(fields[1]) == 0:
		return d, errors.New("an edge needs two vertices; format: groups takes any number")
	case len(fields) > max(4, l.weightField, l.timeField):
		return d, fmt.Errorf("the line has %d fields, and an edge has two vertices, a weight and a time; format: groups takes any number", len(fields))
	}
	if l.weightField > 0 && l.weightField <= len(fields) {
		weight.text = fields[l.weightField-1]
	}
	if l.timeField > 0 && l.timeField <= len(fields) {
		time.text = fields[l.timeField-1]
	}
	if d, err = b.details(time, weight, number); err != nil {
		return d, err
	}
	if l.bipartite {
		return d, b.sides(leftSide, fields[0], rightSide, fields[1])
	}
	return d, errors.Join(b.member(fields[0]), b.member(fields[1]))
}

// sides adds the two ends of an edge, each with the prefix of its side.
func (b *builder) sides(firstSide string, first []byte, secondSide string, second []byte) error {
	b.scratch = append(append(b.scratch[:0], firstSide...), first...)
	if err := b.member(b.scratch); err != nil {
		return err
	}
	b.scratch = append(append(b.scratch[:0], secondSide...), second...)
	return b.member(b.scratch)
}

// details reads a row's time and weight, either of which may be empty.
func (b *builder) details(time, weight cell, line int) (d details, err error) {
	if d.time, d.timed, err = b.time(time, line); err != nil {
		return d, err
	}
	d.weight, err = b.weight(weight, line)
	return d, err
}
