package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// plainNumbers returns the whole numbers that a line consists of, or nil if it holds anything else.
func plainNumbers(line []byte) []uint64 {
	numbers, _ := appendNumbers(nil, line)
	return numbers
}

func appendNumbers(numbers []uint64, line []byte) ([]uint64, error) {
	if len(line) > limits.LineBytes {
		return nil, errLongLine
	}
	for field := range bytes.FieldsSeq(cell.Trim(line)) {
		n, end := readDigits(field, 0)
		if end < len(field) || end > maxPlainDigits {
			return nil, fmt.Errorf("%s is not a whole number", cell.Quote(field))
		}
		numbers = append(numbers, n)
	}
	return numbers, nil
}

// nextData returns the next line that is not a comment. With blank, that may be an empty one.
func (t *text) nextData(blank bool) (line []byte, ok bool) {
	for !t.done() {
		line = cell.Trim(t.next())
		if !hasPrefix(line, "%") && (blank || len(line) > 0) {
			return line, true
		}
	}
	return nil, false
}

// metisHeader is the first line of a METIS graph.
type metisHeader struct {
	vertices, edges uint64
	leading         int // the numbers before a vertex's neighbours: its size and its weights
	stride          int // the numbers for each neighbour: 2 if edges have weights
}

func readMETISHeader(t *text) (h metisHeader, ok bool) {
	line, _ := t.nextData(false)
	numbers := plainNumbers(line)
	if len(numbers) < 2 || len(numbers) > 4 {
		return h, false
	}
	numbers = append(numbers, 0, 0)
	flags, weights := numbers[2], max(numbers[3], 1)
	if !slices.Contains([]uint64{0, 1, 10, 11, 100, 101, 110, 111}, flags) || weights > limits.Columns {
		return h, false
	}
	return metisHeader{numbers[0], numbers[1], int(flags/100 + flags/10%10*weights), int(1 + flags%10)}, true
}

// neighbours returns the numbers of a vertex's line from its first neighbour on.
func (h metisHeader) neighbours(numbers []uint64, line []byte) ([]uint64, error) {
	numbers, err := appendNumbers(numbers[:0], line)
	if err != nil {
		return nil, err
	}
	if len(numbers) < h.leading || (len(numbers)-h.leading)%h.stride != 0 {
		return nil, errors.New("the line lacks a weight that the first line promises")
	}
	numbers = slices.Delete(numbers, 0, h.leading)
	for i := 0; i < len(numbers); i += h.stride {
		if numbers[i] < 1 || numbers[i] > h.vertices {
			return nil, fmt.Errorf("the neighbour %d is not within 1 to %d", numbers[i], h.vertices)
		}
	}
	return numbers, nil
}

// metisBalance checks that each edge is on the lines of both its ends. For each vertex it sums a hash
// of the earlier vertices that list it, less those that it lists.
type metisBalance map[uint64]uint64

// add takes in the line of a vertex, and returns how many earlier vertices it lists.
func (b metisBalance) add(vertex uint64, neighbours []uint64, stride int) (earlier int, balanced bool) {
	hash := func(v uint64) uint64 { v *= 0x9e3779b97f4a7c15; return (v ^ v>>29) * 0xbf58476d1ce4e5b9 }
	sum := b[vertex]
	delete(b, vertex)
	for i := 0; i < len(neighbours); i += stride {
		if other := neighbours[i]; other > vertex {
			b[other] += hash(vertex)
		} else if other < vertex {
			sum, earlier = sum-hash(other), earlier+1
		}
	}
	return earlier, sum == 0
}

// isMETIS recognises a graph by its lines listing each other, which groups and edges do not.
func isMETIS(s *fileStart) bool {
	t := &text{data: s.head}
	if !s.whole {
		t.data = wholeLines(s.head)
	}
	h, ok := readMETISHeader(t)
	if !ok || s.extension == ".metis" {
		return ok
	}
	var neighbours []uint64
	balance, mutual := metisBalance{}, 0
	for vertex := uint64(1); ; vertex++ {
		line, more := t.nextData(vertex <= h.vertices)
		if !more {
			break
		}
		var err error
		neighbours, err = h.neighbours(neighbours, line)
		earlier, balanced := balance.add(vertex, neighbours, h.stride)
		// Groups that each hold their own number may be balanced too, but METIS allows no loops.
		loop := h.stride == 1 && slices.Contains(neighbours, vertex) && s.extension != ".graph"
		if err != nil || !balanced || loop || vertex > h.vertices {
			return false
		}
		mutual += earlier
	}
	const beyondChance = 8
	return mutual >= beyondChance || s.extension == ".graph" && (mutual > 0 || !s.whole)
}

// readMETIS makes one interaction of each edge, although the lines of both its ends have it.
func (b *builder) readMETIS(d *document) error {
	t := &text{data: d.data}
	h, ok := readMETISHeader(t)
	if !ok {
		return b.fail(t.line, errors.New("a METIS file starts with its numbers of vertices and edges, and perhaps a format such as 011"))
	}
	var neighbours []uint64
	balance, edges := metisBalance{}, uint64(0)
	for vertex := uint64(1); vertex <= h.vertices; vertex++ {
		line, more := t.nextData(true)
		if !more && (vertex < h.vertices || edges < h.edges) { // a last line that is empty may lack its ending
			return b.fail(0, fmt.Errorf("the first line promises %d vertices, but %d lines follow; the file is cut short", h.vertices, vertex-1))
		}
		var err error
		if neighbours, err = h.neighbours(neighbours, line); err != nil {
			return b.fail(t.line, err)
		}
		_, balanced := balance.add(vertex, neighbours, h.stride)
		if !balanced {
			return b.fail(t.line, fmt.Errorf("vertex %d and the vertices before it do not list each other alike, as those of a METIS file do", vertex))
		}
		if len(neighbours) == 0 {
			err = b.addIsolated(b.labels.number(vertex), t.line)
		}
		for i := 0; i < len(neighbours) && err == nil; i += h.stride {
			if neighbours[i] >= vertex {
				edges++
				err = b.addNumbered([]uint64{vertex, neighbours[i]}, neighbours[i+1:i+h.stride], line, t.line)
			}
		}
		if err != nil {
			return err
		}
	}
	_, more := t.nextData(false)
	if more {
		return b.fail(t.line, fmt.Errorf("the first line promises %d vertices, but more lines follow", h.vertices))
	}
	if edges != h.edges {
		b.warn(0, fmt.Sprintf("the first line promises %d edges, but the lines hold %d", h.edges, edges))
	}
	return nil
}

// addNumbered makes an interaction of vertices that are numbers. Weight holds one number or none.
func (b *builder) addNumbered(members, weight []uint64, text []byte, line int) error {
	var d details
	if len(weight) > 0 && b.options.Weight != noColumn {
		if weight[0] == 0 {
			return b.rejectRow(line, text, errors.New("the weight 0 is not a positive number; weight: none ignores weights"))
		}
		d.weight = float64(weight[0])
	}
	for _, member := range members {
		b.vertices = append(b.vertices, b.labels.number(member))
	}
	return b.endRowWith(line, d)
}

// hmetisHeader is the first line of an hMETIS hypergraph.
type hmetisHeader struct {
	edges, vertices uint64
	leading         int  // 1 if a hyperedge starts with its weight
	vertexWeights   bool // a line for each vertex follows the hyperedges
}

func readHMETISHeader(t *text) (h hmetisHeader, ok bool) {
	line, _ := t.nextData(false)
	numbers := plainNumbers(line)
	if len(numbers) == 2 {
		numbers = append(numbers, 0)
	}
	if len(numbers) != 3 || !slices.Contains([]uint64{0, 1, 10, 11}, numbers[2]) {
		return h, false
	}
	return hmetisHeader{numbers[0], numbers[1], int(numbers[2] % 10), numbers[2] >= 10}, true
}

// isHMETIS needs the extension, or else a first line that counts the others and their vertices
// exactly, in a file too long for that to be chance.
func isHMETIS(s *fileStart) bool {
	t := &text{data: s.head}
	h, ok := readHMETISHeader(t)
	if !ok || s.extension == ".hgr" || s.extension == ".hmetis" {
		return ok
	}
	const beyondChance = 20
	if !s.whole || h.edges < beyondChance {
		return false
	}
	var numbers []uint64
	largest, pairs := uint64(0), true
	for range h.edges {
		line, _ := t.nextData(false)
		numbers, _ = appendNumbers(numbers[:0], line)
		if len(numbers) <= h.leading || slices.Contains(numbers, 0) {
			return false
		}
		largest, pairs = max(largest, slices.Max(numbers[h.leading:])), pairs && len(numbers) == 2
	}
	_, more := t.nextData(false)
	return largest == h.vertices && more == h.vertexWeights && !pairs
}

// readHMETIS makes an interaction of each hyperedge, and of each vertex that is in none.
func (b *builder) readHMETIS(d *document) error {
	const remedy = "if it has no line of sizes, set --input-format groups"
	t := &text{data: d.data}
	h, ok := readHMETISHeader(t)
	if !ok {
		return b.fail(t.line, errors.New("an hMETIS file starts with its numbers of hyperedges and vertices, and perhaps a format of 1, 10 or 11; "+remedy))
	}
	if err := checkDeclared(h.vertices, d.data); err != nil {
		return b.fail(t.line, err)
	}
	start, headerLine, lines, promised := b.holdRows(), t.line, uint64(0), h.edges
	if h.vertexWeights {
		promised += h.vertices
	}
	var numbers []uint64
	for line, more := t.nextData(false); more; line, more = t.nextData(false) {
		lines++
		if lines > h.edges {
			continue
		}
		var err error
		numbers, err = appendNumbers(numbers[:0], line)
		if err == nil && slices.ContainsFunc(numbers[h.leading:], func(v uint64) bool { return v < 1 || v > h.vertices }) {
			err = fmt.Errorf("a vertex is not within 1 to %d, as the first line of this hMETIS file promises; %s", h.vertices, remedy)
		}
		if err != nil {
			err = b.rejectRow(t.line, line, err)
		} else {
			err = b.addNumbered(numbers[h.leading:], numbers[:h.leading], line, t.line)
		}
		if err != nil {
			return err
		}
	}
	if lines != promised {
		return b.fail(0, fmt.Errorf("the first line of this hMETIS file promises %d lines, but %d follow; the file is cut short, or %s", promised, lines, remedy))
	}
	declared := make([]uint32, h.vertices)
	for i := range declared {
		declared[i] = b.labels.number(uint64(i + 1))
	}
	return b.addUnused(start, declared, func(int) int { return headerLine })
}
