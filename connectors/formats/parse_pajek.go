package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// pajekReader reads a Pajek network: a section of vertices, and then sections of links.
type pajekReader struct {
	*builder
	data    []byte
	section string // in lower case, without its star

	declared    []node
	count       int // of vertices; -1 before *Vertices
	firstMode   int // how many of them are in the first mode, if there are two
	countLine   int
	network     *network          // once the vertices have ended
	byLabel     map[string]string // ids
	matrixCells int               // how many the current matrix has had

	// With the option group, the vertices of that mode are groups of their neighbours.
	groupMode int
	groups    map[int][]string
}

// isPajek looks past a title, and past the line that names a network or a partition.
func isPajek(s *fileStart) bool {
	return slices.ContainsFunc(s.lines(10, "%#"), func(line []byte) bool {
		name, arguments := pajekSection(line)
		return name == "vertices" && len(arguments) > 0 && looksNumeric(arguments[0])
	})
}

// pajekNetwork returns the lines of a project's only network, or of the one that sheet names or numbers.
func pajekNetwork(data []byte, sheet string) (*text, error) {
	var names []string
	var networks []text
	for t := (text{data: data}); !t.done(); {
		start := t
		line := cell.Trim(t.next())
		if hasPrefixFold(line, "*network") {
			if len(networks) > 0 {
				networks[len(networks)-1].data = data[:start.at]
			}
			names, networks = append(names, string(cell.CleanLabel(line[len("*network"):]))), append(networks, start)
		}
	}
	if len(networks) < 2 {
		return &text{data: data}, nil
	}
	for i, name := range names {
		if sheet != "" && (strings.EqualFold(name, sheet) || strconv.Itoa(i+1) == sheet) {
			return &networks[i], nil
		}
	}
	return nil, fmt.Errorf("the file has the networks %s; set sheet to the name of one, or to its number from 1", quotedList(names))
}

// pajekSection returns the name and the arguments of a line that starts a section.
func pajekSection(line []byte) (name string, arguments [][]byte) {
	if !hasPrefix(line, "*") {
		return "", nil
	}
	fields := bytes.Fields(line[1:])
	if len(fields) == 0 {
		return "", nil
	}
	name, _, _ = strings.Cut(strings.ToLower(string(fields[0])), ":")
	return name, fields[1:]
}

// readPajek makes an interaction of each link, and of each vertex that has none.
func (b *builder) readPajek(d *document) error {
	r := &pajekReader{builder: b, data: d.data, count: -1, groups: map[int][]string{}}
	t, err := pajekNetwork(d.data, b.options.Sheet)
	if err != nil {
		return b.fail(0, err)
	}
	for !t.done() {
		line := cell.Trim(t.next())
		switch name, arguments := pajekSection(line); {
		case isComment(line, "%#"):
		case len(line) > limits.LineBytes:
			err = b.fail(t.line, errLongLine)
		case name != "":
			err = r.begin(name, arguments, t.line)
		default:
			err = r.readLine(line, t.line)
		}
		if err != nil {
			return err
		}
	}
	if err := r.endSection(t.line); err != nil {
		return err
	}
	if r.network == nil {
		return b.fail(0, errors.New("this is not a Pajek network: it has no *Vertices followed by *Edges, *Arcs or *Matrix"))
	}
	if r.groupMode > 0 {
		d.reading.Manner += ", one group for each vertex of mode " + strconv.Itoa(r.groupMode)
		return r.addGroups()
	}
	if r.firstMode > 0 {
		b.warn(r.countLine, "the network has two modes, and each link was read as an edge; group: 1 or group: 2 makes each vertex of that mode a group of its neighbours")
	}
	return r.network.addUnlinked()
}

func (r *pajekReader) begin(name string, arguments [][]byte, line int) error {
	if err := r.endSection(line); err != nil {
		return err
	}
	const ofVertices = " partition vector permutation cluster hierarchy " // in a project; each has a *Vertices of its own
	switch {
	case name == "vertices" && inWordList(ofVertices, r.section):
		return nil
	case name == "vertices" && r.count >= 0:
		return r.fail(line, errSecondGraph)
	case name == "vertices":
		if err := r.setCount(plainNumbers(bytes.Join(arguments, []byte(" "))), line); err != nil {
			return r.fail(line, err)
		}
	case inWordList(" edges arcs edgeslist arcslist matrix ", name):
		if err := r.endVertices(line); err != nil {
			return err
		}
	case !inWordList(ofVertices+"network description ", name):
		return r.fail(line, fmt.Errorf("the section %s cannot be read; save the network with *Edges or *Arcs", cell.Quote("*"+name)))
	}
	r.section, r.matrixCells = name, 0
	return nil
}

func (r *pajekReader) setCount(counts []uint64, line int) error {
	if len(counts) == 0 || len(counts) > 2 || counts[len(counts)-1] > counts[0] {
		return errors.New("*Vertices must be followed by their number, and in a two-mode network by the number in the first mode")
	}
	r.count, r.countLine = int(counts[0]), line
	if len(counts) == 2 && counts[1] < counts[0] {
		r.firstMode = int(counts[1])
	}
	if o := r.options; o.namesColumns() {
		r.groupMode = map[string]int{"1": 1, "2": 2}[o.Group]
		if r.firstMode == 0 || r.groupMode == 0 || len(o.Members) > 0 {
			return errors.New("a Pajek file has no columns; remove members and group, or for a two-mode network set group to 1 or 2")
		}
	}
	return checkDeclared(counts[0], r.data)
}

// endVertices declares the vertices that were counted but not listed.
func (r *pajekReader) endVertices(line int) (err error) {
	switch {
	case r.network != nil:
		return nil
	case r.count < 0:
		return r.fail(line, errors.New("links come before *Vertices"))
	case len(r.declared) > r.count:
		return r.fail(r.countLine, fmt.Errorf("*Vertices promises %d, but %d are listed", r.count, len(r.declared)))
	}
	listed := idSet(r.declared)
	r.byLabel = idsByLabel(r.declared)
	for number := 1; len(r.declared) < r.count; number++ {
		if id := strconv.Itoa(number); !listed[id] {
			r.declared = append(r.declared, node{id: id, line: r.countLine})
		}
	}
	if r.groupMode > 0 {
		return r.splitModes()
	}
	r.network, err = r.newNetwork(r.declared)
	return err
}

// splitModes makes vertices of one mode, and keeps those of the other as the groups.
func (r *pajekReader) splitModes() (err error) {
	var members, groups []node
	for _, node := range r.declared {
		if r.isGroup(node.id) {
			groups = append(groups, node)
		} else {
			members = append(members, node)
		}
	}
	r.declared = groups
	r.network, err = r.newNetwork(members)
	return err
}

func (r *pajekReader) isGroup(id string) bool {
	number, _ := strconv.Atoi(id) // what is no number is in neither mode
	return number >= 1 && number <= r.count && number <= r.firstMode == (r.groupMode == 1)
}

// matrixShape returns the size of a matrix, and the number of the vertex before its first column.
func (r *pajekReader) matrixShape() (rows, columns, offset int) {
	if r.firstMode > 0 {
		return r.firstMode, r.count - r.firstMode, r.firstMode
	}
	return r.count, r.count, 0
}

func (r *pajekReader) endSection(line int) error {
	if rows, columns, _ := r.matrixShape(); r.section == "matrix" && r.matrixCells != rows*columns {
		return r.fail(line, fmt.Errorf("the matrix has %d values, but needs %d rows of %d", r.matrixCells, rows, columns))
	}
	return nil
}

func (r *pajekReader) readLine(line []byte, number int) error {
	fields := pajekFields(line)
	l := link{line: number, text: line}
	switch r.section {
	case "vertices":
		id, ok := parseCount(fields[0])
		if !ok {
			return r.fail(number, errors.New("a vertex's line must start with its number"))
		}
		vertex := node{id: strconv.FormatInt(id, 10), line: number}
		if len(fields) > 1 {
			vertex.label = fields[1]
		}
		r.declared = append(r.declared, vertex)
	case "edges", "arcs":
		if len(fields) > 2 && bytes.HasSuffix(fields[0], []byte(":")) { // the number of a relation
			fields = fields[1:]
		}
		if len(fields) < 2 {
			return r.rejectRow(number, line, errors.New("a link needs two vertices"))
		}
		if len(fields) > 2 && looksNumeric(fields[2]) {
			l.weight = fields[2]
		}
		return r.add(l, r.idOf(fields[0]), r.idOf(fields[1]))
	case "edgeslist", "arcslist":
		for _, other := range fields[1:] {
			if err := r.add(l, r.idOf(fields[0]), r.idOf(other)); err != nil {
				return err
			}
		}
	case "matrix":
		return r.readMatrixCells(l, fields)
	}
	return nil
}

// readMatrixCells reads values that go by row, wherever the lines break.
func (r *pajekReader) readMatrixCells(l link, cells [][]byte) error {
	rows, columns, offset := r.matrixShape()
	for _, l.weight = range cells {
		at := r.matrixCells
		r.matrixCells++
		if value, ok := parseFloat(l.weight); ok && value == 0 || at >= rows*columns {
			continue
		}
		if err := r.add(l, strconv.Itoa(at/columns+1), strconv.Itoa(offset+at%columns+1)); err != nil {
			return err
		}
	}
	return nil
}

// idOf returns the id of a link's end, which some programs give by its label.
func (r *pajekReader) idOf(end []byte) string {
	if number, ok := parseInteger(end); ok {
		return strconv.FormatInt(max(number, -number), 10) // in a list, the sign is the link's
	}
	if id := r.byLabel[string(end)]; id != "" {
		return id
	}
	return string(end)
}

func (r *pajekReader) add(l link, from, to string) error {
	if r.options.Weight == noColumn {
		l.weight = nil
	}
	if r.groupMode == 0 {
		l.ends = []string{from, to}
		return r.network.addLink(l)
	}
	if r.isGroup(to) {
		from, to = to, from
	}
	if _, isMember := r.network.indexOf[to]; !isMember || !r.isGroup(from) {
		return r.rejectRow(l.line, l.text, errors.New("a link must join a vertex of each mode"))
	}
	if weight, ok := parseFloat(l.weight); ok && weight != 1 {
		r.warn(l.line, "the weights of links were ignored, as a group has one weight")
	}
	group, _ := strconv.Atoi(from) // isGroup has checked it
	r.groups[group] = append(r.groups[group], to)
	return nil
}

func (r *pajekReader) addGroups() error {
	for _, group := range r.declared {
		number, _ := strconv.Atoi(group.id) // isGroup has checked it
		l := link{ends: r.groups[number], name: cmp.Or(string(group.label), group.id), line: group.line}
		if err := r.network.addLink(l); err != nil {
			return err
		}
	}
	return r.network.addUnlinked()
}

// pajekFields splits a line at blanks. A field in quotes ends at the quote before a blank, as
// Pajek has no way to escape one.
func pajekFields(line []byte) [][]byte {
	var fields [][]byte
	for ; len(line) > 0; line = bytes.TrimLeft(line, blanks) {
		start, end := 0, 0
		if line[0] == '"' {
			start, end = 1, 1
			for end < len(line) && (line[end] != '"' || end+1 < len(line) && line[end+1] > ' ') {
				end++
			}
		} else {
			for end < len(line) && line[end] != ' ' && line[end] != '\t' {
				end++
			}
		}
		fields, line = append(fields, line[start:end]), line[min(end+start, len(line)):]
	}
	return fields
}
