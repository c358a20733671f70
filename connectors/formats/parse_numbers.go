package formats

import (
	"encoding/binary"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// readNumberLines is the fast path for lines of nothing but plain numbers, from fewest to most
// of them. It stops before the first line that is anything else.
func (b *builder) readNumberLines(t *text, fields *splitter, fewest, most int) error {
	for !b.full() {
		if !b.scoped && !b.timeCheck.active {
			if err := b.readShortLines(t, fields, fewest, min(most, largeGroup-1)); err != nil || b.full() {
				return err
			}
		}
		if !b.addNumberLine(t, fields, fewest, most) {
			b.discard()
			return nil
		}
		if err := b.endRow(t.line); err != nil {
			return err
		}
	}
	return nil
}

// addNumberLine adds the members of the next line, and reports whether it is such a line.
func (b *builder) addNumberLine(t *text, fields *splitter, fewest, most int) bool {
	data, at := t.data, t.at
	for count, ended := 1, false; !ended; count, at = count+1, at+1 {
		n, end := readDigits(data, at)
		first, digits := at, end-at
		at = end
		if at+1 < len(data) && data[at] == '\r' {
			at++
		}
		if at == len(data) || digits == 0 || digits > maxPlainDigits || digits > 1 && data[first] == '0' || at-t.at > limits.LineBytes {
			return false
		}
		ended = data[at] == '\n'
		if ended && count < fewest || !ended && (count == most || !fields.delimits[data[at]]) {
			return false
		}
		b.vertices = append(b.vertices, b.labels.number(n))
	}
	t.at, t.line = at, t.line+1
	return true
}

// readShortLines is addNumberLine and endRow for what most research data is: small groups of numbers below
// ten million, which no rule can refuse. It stops before any other line.
func (b *builder) readShortLines(t *text, fields *splitter, fewest, most int) error {
	for {
		// A block of lines is parsed first, so that the cache misses of numbering its labels overlap.
		lines := min(checkRows-b.heldRows()%checkRows, b.limit-b.rows(), (limits.Members-b.drained.members-len(b.vertices))/largeGroup)
		first := b.heldRows()
		t.at = b.appendShortLines(t.data, t.at, lines, &fields.delimits, fewest, most)
		b.numberRows(first)
		read := b.heldRows() - first
		t.line += read
		if read == 0 || b.heldRows()%checkRows != 0 {
			return nil
		}
		if err := b.betweenRows(); err != nil {
			return err
		}
	}
}

// appendShortLines makes rows of the numbers themselves, and returns where it stopped.
func (c *columns) appendShortLines(data []byte, at, lines int, delimits *[256]bool, fewest, most int) int {
	offsets, vertices, lineStart, count := c.offsets, c.vertices, at, 0
	for lines > 0 && at+9 <= len(data) {
		word := binary.LittleEndian.Uint64(data[at:])
		n, digits := leadingDigits(word)
		if digits == 0 || digits == 8 || byte(word) == '0' && digits > 1 {
			break
		}
		next := byte(word >> (8 * digits & 63))
		vertices, count, at = append(vertices, uint32(n)), count+1, at+digits+1
		if next == '\r' && data[at] == '\n' {
			next, at = '\n', at+1
		}
		if next == '\n' && count >= fewest {
			offsets, lineStart, count, lines = append(offsets, uint32(len(vertices))), at, 0, lines-1
		} else if next == '\n' || count == most || !delimits[next] {
			break
		}
	}
	c.offsets, c.vertices = offsets, vertices[:len(vertices)-count]
	return lineStart
}

// numberRows turns the numbers in the rows from first on into sets of vertices.
func (b *builder) numberRows(first int) {
	offsets, vertices := b.offsets[first:], b.vertices
	from, to := offsets[0], offsets[0]
	b.labels.numberAll(vertices[from:])
	for row, end := range offsets[1:] {
		start := to
		for _, v := range vertices[from:end] {
			vertices[to] = v
			for at := to; at > start; at-- { // without branches, which would be mispredicted half of the time
				vertices[at-1], vertices[at] = min(vertices[at-1], vertices[at]), max(vertices[at-1], vertices[at])
			}
			to++
		}
		to = start + uint32(len(slices.Compact(vertices[start:to])))
		from, offsets[row+1] = end, to
	}
	b.vertices = vertices[:to]
}
