package formats

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// The files of a data set in Benson's format, by the word that ends their names.
const (
	bensonSizes   = "nverts"
	bensonMembers = "simplices"
	bensonTimes   = "times"
	bensonLabels  = "node-labels"
	bensonNames   = "simplex-labels"
)

// bensonPart splits a name such as email-Eu-nverts.txt.gz into its data set and its part.
func bensonPart(name string) (set, part string, ok bool) {
	stem := strings.TrimSuffix(withoutCompression(name), ".txt")
	for _, part := range []string{bensonSizes, bensonMembers, bensonTimes, bensonLabels, bensonNames} {
		if set, ok := strings.CutSuffix(stem, part); ok && (set == "" || strings.ContainsAny(set[len(set)-1:], `-_./\`)) {
			return set, part, true
		}
	}
	return "", "", false
}

// bensonFile is one file of a data set, open at its start.
type bensonFile struct {
	io.Reader
	path string
	size int64
}

// capacity is the number of lines to allocate for, when another file implies the expected number.
// That file may be wrong, so the number is bounded by this one's size.
func (f *bensonFile) capacity(expected int64) int { return int(min(expected, 32*f.size)) }

// bensonReader reads a data set. Its numbers go straight to the builder's columns, as they are most
// of the memory that a run on a small data set needs.
type bensonReader struct {
	*builder
	files map[string]*bensonFile // by part; only the sizes and the members are sure to be there

	table      *bensonTable // nil if the ids are the labels
	sizes      []uint32
	total      int64 // of the sizes
	members    []uint32
	groupTimes []int64
	floored    bool
}

func (b *builder) readBenson(files []*bensonFile) error {
	r := &bensonReader{builder: b, files: map[string]*bensonFile{}}
	for _, file := range files {
		_, part, _ := bensonPart(file.path)
		if other, ok := r.files[part]; ok {
			return fmt.Errorf("%s and %s are the same part of one data set; remove one", other.path, file.path)
		}
		r.files[part] = file
	}
	// Only one function of each pair writes to the builder, so they can run at once.
	if err := runBoth(r.readSizes, r.readLabels); err != nil {
		return err
	}
	if err := runBoth(r.readMembers, r.readTimes); err != nil {
		return err
	}
	if r.floored {
		b.origin = r.files[bensonTimes].path
		b.warn(0, flooredNotice)
	}
	names, err := r.readNames()
	if err != nil {
		return err
	}
	return r.addGroups(names)
}

// runBoth runs two functions at once.
func runBoth(first, second func() error) error {
	var group errgroup.Group
	group.Go(second)
	return cmp.Or(first(), group.Wait())
}

func (r *bensonReader) readSizes() error {
	return r.eachRun(r.files[bensonSizes], parseCount, func(sizes []int64, _ int) error {
		r.sizes = ensureCapacity(r.sizes, len(sizes))
		for _, size := range sizes {
			size = min(size, limits.Members)
			r.sizes, r.total = append(r.sizes, uint32(size)), r.total+size
		}
		return nil
	})
}

func (r *bensonReader) readLabels() error {
	data, err := r.readText(r.files[bensonLabels])
	if err == nil {
		r.table, err = r.bensonVertices(data)
	}
	return err
}

// readMembers stores the vertices in the builder's spare capacity, after those of its rows.
func (r *bensonReader) readMembers() error {
	file, start := r.files[bensonMembers], len(r.vertices)
	r.reserve(len(r.sizes), file.capacity(r.total))
	err := r.eachRun(file, parseCount, func(ids []int64, line int) error {
		vertices := r.vertices
		for i, id := range ids {
			if r.table == nil {
				vertices = append(vertices, r.labels.number(uint64(id)))
			} else if vertex := r.table.find(id); vertex != 0 {
				vertices = append(vertices, vertex-1)
			} else {
				return fmt.Errorf("%s:%d: the node-labels file does not name the vertex %d; add it, or remove that file", file.path, line+i, id)
			}
		}
		r.vertices = vertices
		return nil
	})
	r.members, r.vertices = r.vertices[start:], r.vertices[:start]
	// The files are matched by position alone, so their lengths must agree.
	if err == nil && r.total != int64(len(r.members)) {
		return fmt.Errorf("the sizes in %s add up to %d, but %s lists %d vertices; one of them is cut short or from another data set",
			r.files[bensonSizes].path, r.total, file.path, len(r.members))
	}
	return err
}

func (r *bensonReader) readTimes() error {
	file := r.files[bensonTimes]
	if file == nil || r.options.Time == noColumn {
		return nil
	}
	// The members are being read into r at the same time, so the times need a builder of their own.
	parser := newBuilder(context.Background(), Options{}, 0)
	parseTime := func(line []byte) (int64, bool) {
		if time, ok := parseInteger(line); ok {
			return time, true
		}
		time, ok, _ := parser.parseTime(cell.Value{Kind: cell.Number, Text: line}, 0)
		return time, ok && !parser.locale.dates.guessed
	}
	r.groupTimes = make([]int64, 0, len(r.sizes))
	err := r.eachRun(file, parseTime, func(times []int64, _ int) error {
		r.groupTimes = append(r.groupTimes, times...)
		return nil
	})
	r.floored = len(parser.warnings) > 0
	if err == nil && len(r.groupTimes) != len(r.sizes) {
		return fmt.Errorf("%s has %d times for the %d groups in %s; one of them is cut short, and time: none ignores the times",
			file.path, len(r.groupTimes), len(r.sizes), r.files[bensonSizes].path)
	}
	return err
}

// readNames returns a name for each group, or nil.
func (r *bensonReader) readNames() ([]string, error) {
	if r.options.Group == noColumn {
		return nil, nil
	}
	data, err := r.readText(r.files[bensonNames])
	var names []string
	for t := (text{data: data}); !t.done(); {
		names = append(names, string(cell.CleanLabel(t.next())))
	}
	if names != nil && len(names) != len(r.sizes) {
		r.warn(0, "the file does not have one line for each group, so the groups were left unnamed")
		return nil, nil
	}
	return names, err
}

// addGroups builds the rows in place, over the members and times. That is safe because a
// row can only shrink or go, so nothing is written ahead of what has been read.
func (r *bensonReader) addGroups(names []string) error {
	r.origin = r.files[bensonSizes].path
	if r.rows() == 0 {
		r.times = r.groupTimes[:0]
	}
	for row, size := range r.sizes {
		r.vertices, r.members = append(r.vertices, r.members[:size]...), r.members[size:]
		var d details
		if r.groupTimes != nil {
			d.time, d.timed = r.groupTimes[row], true
		}
		if names != nil {
			d.name = names[row]
		}
		if err := r.endRowWith(row+1, d); err != nil {
			return err
		}
	}
	return nil
}

// readText returns the text of a file, which may be nil, and attributes later notices to it.
func (r *bensonReader) readText(file *bensonFile) ([]byte, error) {
	if file == nil {
		return nil, nil
	}
	r.origin = file.path
	data := make([]byte, file.size)
	_, err := io.ReadFull(file, data)
	if err == nil {
		data, err = r.unpackText(data)
	}
	if err != nil {
		return nil, r.fail(0, err)
	}
	return data, nil
}

// eachRun visits the numbers of a file, one to a line, in runs that start at the given line. Parse
// gets the lines that are not plain digits. Looking a run up in one loop lets its cache misses overlap.
func (r *bensonReader) eachRun(file *bensonFile, parse func([]byte) (int64, bool), visit func(run []int64, line int) error) error {
	var t text
	run := make([]int64, 0, 1024)
	for data, err := range r.eachChunk(file) {
		if err != nil {
			return fmt.Errorf("%s: %w", file.path, err)
		}
		for t.data, t.at = data, 0; !t.done(); {
			first := t.line + 1
			run = t.appendPlainLines(run[:0])
			if len(run) == 0 {
				line := cell.Trim(t.next())
				if isComment(line, "#") {
					continue
				}
				n, ok := parse(line)
				if !ok {
					return fmt.Errorf("%s:%d: %s is not a whole number; this file holds one on each line", file.path, first, cell.Quote(line))
				}
				run = append(run, n)
			}
			if err := visit(run, first); err != nil {
				return err
			}
		}
	}
	return nil
}

// appendPlainLines reads lines of nothing but digits, as many as there is room for.
func (t *text) appendPlainLines(numbers []int64) []int64 {
	data, at := t.data, t.at
	for ; len(numbers) < cap(numbers); t.line++ {
		n, end := readDigits(data, at)
		if end == len(data) || data[end] != '\n' || end == at || end-at > maxPlainDigits {
			break
		}
		numbers, at = append(numbers, int64(n)), end+1
	}
	t.at = at
	return numbers
}
