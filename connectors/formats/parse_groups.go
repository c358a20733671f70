package formats

import (
	"bytes"
	"math"
)

// readGroups reads one interaction from each line.
func (b *builder) readGroups(t *text, l *layout) error {
	fields := newSplitter(l.delimiters)
	b.reserveFor(t, fields)
	for {
		if err := b.readNumberLines(t, fields, 1, math.MaxInt); err != nil {
			return err
		}
		if t.done() || b.full() {
			return nil
		}
		line := t.next()
		if l.isComment(line) {
			b.countComment(line)
			continue
		}
		labels, err := fields.splitQuoted(line, true)
		if len(labels) > 1 && isTotal(labels) {
			b.warn(t.line, totalNotice)
		}
		for i := 0; i < len(labels) && err == nil; i++ {
			if len(labels[i]) > 0 {
				err = b.addVertex(labels[i])
			}
		}
		if err != nil {
			err = b.rejectRow(t.line, line, err)
		} else if len(b.pending()) > 0 {
			err = b.endRow(t.line)
		}
		if err != nil {
			return err
		}
	}
}

// reserveFor allocates for the lines of a text and of the bytes that will follow it. It estimates
// the members per line from the first lines.
func (b *builder) reserveFor(t *text, fields *splitter) {
	if b.drains() {
		return
	}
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
	const maxScale = 64 // bounds the waste if the first lines are untypical
	scale := 1 + min(1.05*float64(t.bytesAhead)/float64(len(rest)+1), maxScale)
	b.reserve(int(scale*float64(lines)), int(scale*float64(members)))
}
