package formats

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"
	"unicode"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// isAdjacency recognises the comments that NetworkX writes first, lines that list each other, and the
// extension .adj on what is not a matrix.
func isAdjacency(s *fileStart) bool {
	lines := s.lines(3, "")
	if len(lines) == 3 && lines[0][0] == '#' && hasPrefix(lines[1], "# GMT ") && lines[2][0] == '#' || linesListEachOther(s) {
		return true
	}
	return s.extension == ".adj" && len(bytes.Trim(s.head, "01.,; \t\r\n")) > 0 && !bytes.Contains(s.firstLine(""), []byte("Adjacency"))
}

// linesListEachOther recognises lines such as "a: b c" and "b: a", which named groups are not like.
func linesListEachOther(s *fileStart) bool {
	lines := s.lines(3, "#")
	if len(lines) < 3 || !all(lines, holds(":")) {
		return false
	}
	lines = s.lines(sampleRows, "#")
	complete := s.whole && len(lines) < sampleRows
	if !complete {
		lines = lines[:len(lines)-1] // which may be cut short
	}
	sources, listed := map[string]bool{}, map[[2]string]bool{}
	for _, line := range lines {
		source, neighbours, found := strings.Cut(string(line)+" ", ": ")
		if !found || strings.ContainsAny(source, anyDelimiter) {
			return false
		}
		sources[source] = true
		for neighbour := range strings.FieldsFuncSeq(neighbours, func(c rune) bool { return strings.ContainsRune(anyDelimiter, c) }) {
			listed[[2]string{source, neighbour}] = true
		}
	}
	mutual := false
	for pair := range listed {
		back := pair[0] != pair[1] && listed[[2]string{pair[1], pair[0]}]
		if !back && (complete || sources[pair[1]]) {
			return false
		}
		mutual = mutual || back
	}
	return mutual
}

// adjacencyReader adds the edges from one vertex after another to its neighbours.
type adjacencyReader struct {
	*builder
	start   int // where the file's members start in the builder
	sources []uint32
	lines   []int // of the sources
}

// readAdjacency reads a vertex and its neighbours from each line, or from each field of a JSON object.
func (b *builder) readAdjacency(d *document) error {
	r := &adjacencyReader{builder: b, start: b.holdRows()}
	var err error
	if hasPrefix(cell.Trim(d.data), "{") {
		err = r.readObject(d.data)
	} else {
		err = r.readLines(d.data)
	}
	if err != nil {
		return err
	}
	return b.addUnused(r.start, r.sources, func(i int) int { return r.lines[i] })
}

// add makes an edge from the first of some labels to each of the others.
func (r *adjacencyReader) add(labels [][]byte, d details, text []byte, line int) error {
	vertices := make([]uint32, len(labels))
	for i, label := range labels {
		var err error
		if vertices[i], err = r.labels.id(label); err != nil {
			return r.rejectRow(line, text, err)
		}
	}
	r.sources, r.lines = append(r.sources, vertices[0]), append(r.lines, line)
	for _, neighbour := range vertices[1:] {
		r.vertices = append(r.vertices, vertices[0], neighbour)
		if err := r.endRowWith(line, d); err != nil {
			return err
		}
	}
	return nil
}

// adjacencyDelimiter returns the first of tab, semicolon and comma that the lines have, or else blanks.
// Commas count only if they are not within brackets, where NetworkX prints tuples and attributes.
func adjacencyDelimiter(lines [][]byte) string {
	sample := bytes.Join(lines, nil)
	switch {
	case slices.ContainsFunc(lines, func(line []byte) bool { return bytes.Contains(line, []byte(": ")) && line[len(line)-1] != '}' }):
		return anyDelimiter
	case bytes.Contains(sample, []byte("\t")):
		// A tab may follow the vertex alone, with spaces between its neighbours.
		if slices.ContainsFunc(lines, func(line []byte) bool { return bytes.Count(line, []byte("\t")) > 1 }) {
			return "\t"
		}
		return anyDelimiter
	case bytes.Contains(sample, []byte(";")) && !isStray(lines, ';'):
		return ";"
	case bytes.Contains(sample, []byte(",")) && !bytes.ContainsAny(sample, "({") && !isStray(lines, ',') || bytes.Contains(sample, []byte(",{")):
		return ","
	}
	return blanks
}

// isStray reports whether a mark is only part of some names: few lines have it, and splitting at
// blanks finds more neighbours that have lines of their own.
func isStray(lines [][]byte, mark rune) bool {
	withLines := func(delimits func(rune) bool) int {
		var neighbours [][]byte
		sources := map[string]bool{}
		for _, line := range lines {
			if names := bytes.FieldsFunc(line, delimits); len(names) > 0 {
				sources[string(cell.Trim(names[0]))], neighbours = true, append(neighbours, names[1:]...)
			}
		}
		return count(neighbours, func(name []byte) bool { return sources[string(cell.Trim(name))] })
	}
	return 2*count(lines, holds(string(mark))) < len(lines) && withLines(unicode.IsSpace) > withLines(func(c rune) bool { return c == mark })
}

func (r *adjacencyReader) readLines(data []byte) error {
	sample := (&fileStart{head: sampleOf(data)}).lines(sampleRows, "#")
	splitter := newSplitter(cmp.Or(characterOf(r.options.Delimiter), adjacencyDelimiter(sample)))
	if slices.ContainsFunc(sample, func(line []byte) bool { return bytes.HasSuffix(line, []byte("}")) }) {
		return r.readMultiline(&text{data: data}, splitter)
	}
	if r.options.Delimiter == "" && slices.ContainsFunc(sample, holds(",")) && all(sample, weightedNeighbours().Match) {
		return r.readWeighted(&text{data: data})
	}
	colons := !slices.ContainsFunc(sample, func(line []byte) bool { return !bytes.Contains(line, []byte(": ")) && line[len(line)-1] != ':' })
	for t := (text{data: data}); !t.done(); {
		line := t.next()
		if isComment(line, "#") {
			continue
		}
		edges, _, _ := bytes.Cut(line, []byte(" # "))
		if colons {
			edges = bytes.Replace(edges, []byte(":"), []byte(" "), 1)
		}
		labels, err := splitter.split(edges)
		if err == nil && hasPrefix(line, "(") && bytes.Contains(line, []byte(", ")) && r.options.Delimiter == "" && !splitter.exact {
			err = errors.New("the names are tuples, which hold the delimiter; write the file with a tab as its delimiter")
		}
		labels = withoutEmptyEnd(labels)
		if err != nil {
			err = r.rejectRow(t.line, line, err)
		} else if len(labels) > 0 {
			err = r.add(labels, details{}, line, t.line)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// weightedNeighbours matches a line such as "1 2,5 3,0.5", where each neighbour has a weight.
var weightedNeighbours = lazyRegexp(`^\d+(\s+\d+,[-\d.]+)*$`)

func (r *adjacencyReader) readWeighted(t *text) error {
	for !t.done() {
		line := cell.Trim(t.next())
		var err error
		switch {
		case isComment(line, "#"):
		case len(line) > limits.LineBytes:
			err = r.rejectRow(t.line, line, errLongLine)
		case !weightedNeighbours().Match(line):
			err = r.rejectRow(t.line, line, errors.New("each neighbour must be a number, a comma and a weight, as on the first lines"))
		default:
			err = r.addWeighted(line, t.line)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addWeighted adds the edges of a line that weightedNeighbours matches, or none of them.
func (r *adjacencyReader) addWeighted(line []byte, number int) (err error) {
	fields := bytes.Fields(line)
	weights := make([]float64, len(fields))
	for i := 1; i < len(fields); i++ {
		var weight []byte
		fields[i], weight, _ = bytes.Cut(fields[i], []byte(","))
		if r.options.Weight == noColumn {
			continue
		}
		if weights[i], err = r.parseWeight(cell.Value{Kind: cell.Number, Text: weight}, number); err != nil {
			return r.rejectRow(number, line, err)
		}
	}
	err = r.add(fields[:1], details{}, line, number)
	for i := 1; i < len(fields) && err == nil; i++ {
		err = r.add([][]byte{fields[0], fields[i]}, details{weight: weights[i]}, line, number)
	}
	return err
}

// readMultiline reads NetworkX's other form: a vertex and its degree, and then a line for each
// neighbour with the edge's attributes.
func (r *adjacencyReader) readMultiline(t *text, splitter *splitter) error {
	var source []byte
	left := uint64(0)
	for !t.done() {
		line := t.next()
		if isComment(line, "#") {
			continue
		}
		names, attributes, _ := bytes.Cut(line, []byte("{"))
		fields, err := splitter.split(names)
		fields = withoutEmptyEnd(fields)
		var d details
		switch {
		case err == nil && left > 0 && len(fields) == 1:
			left--
			fields = [][]byte{source, fields[0]}
			if match := networkxWeight().FindSubmatch(attributes); match != nil && r.options.Weight != noColumn {
				d.weight, err = r.parseWeight(cell.Value{Kind: cell.Number, Text: match[1]}, t.line)
			}
		case err == nil && left == 0 && len(fields) == 2 && len(plainNumbers(fields[1])) == 1:
			source, left, fields = bytes.Clone(fields[0]), plainNumbers(fields[1])[0], fields[:1]
		default:
			return r.fail(t.line, errors.New("a multiline adjacency list has a vertex and its degree, and then a line for each neighbour; check the delimiter"))
		}
		if err != nil {
			err = r.rejectRow(t.line, line, err)
		} else {
			err = r.add(fields, d, line, t.line)
		}
		if err != nil {
			return err
		}
	}
	if left > 0 {
		return r.fail(t.line, errors.New("the last vertex has fewer neighbours than its degree; the file is cut short"))
	}
	return nil
}

func (r *adjacencyReader) readObject(data []byte) error {
	top, err := r.wholeJSON(data)
	if err != nil {
		return err
	}
	if r.options.detects() {
		r.warn(0, "the keys list each other, so they were read as vertices with their neighbours; format: table reads each list as a group")
	}
	lines := lineCounter{data: data}
	for field := range top.parts() {
		line, labels := lines.lineOf(field.at), [][]byte{[]byte(field.name)}
		for item := range field.parts() {
			labels = append(labels, jsonScalar(item.text).Text)
		}
		if field.kind() != '[' || slices.ContainsFunc(field.collect(), jsonPart.isNested) {
			err = r.rejectRow(line, field.text, errors.New("a vertex must have a list of its neighbours"))
		} else {
			err = r.add(labels, details{}, field.text, line)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
