package formats

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"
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

// bensonSet is a data set with its numbers parsed.
type bensonSet struct {
	paths                 map[string]string
	sizes, members, times []int64
	vertices              *bensonTable // nil if the ids are the labels
	names                 []byte
	floored               bool
}

// readBenson reads a data set whose files load returns, unpacking and parsing them in parallel.
func (b *builder) readBenson(ctx context.Context, files []File, load func(context.Context, int) ([]byte, error)) error {
	set := bensonSet{paths: map[string]string{}}
	for _, file := range files {
		_, part, _ := bensonPart(file.Path)
		if other, ok := set.paths[part]; ok {
			return fmt.Errorf("%s and %s are the same part of one data set; remove one", other, file.Path)
		}
		set.paths[part] = file.Path
	}
	group, ctx := errgroup.WithContext(ctx)
	for i, file := range files {
		group.Go(func() error {
			data, err := load(ctx, i)
			if err != nil {
				return err
			}
			if data, err = b.unpackText(data); err != nil {
				return fmt.Errorf("%s: %w", file.Path, err)
			}
			return set.parse(b, file.Path, data)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if err := set.check(); err != nil {
		return err
	}
	if set.floored {
		b.source = set.paths[bensonTimes]
		b.note(0, flooredNotice)
	}
	return b.addBenson(&set)
}

// parse takes in one file. Only the labels touch the builder, so all may be parsed at once.
func (s *bensonSet) parse(b *builder, path string, data []byte) (err error) {
	switch _, part, _ := bensonPart(path); {
	case part == bensonSizes:
		s.sizes, _, err = parseIntegers(path, data, false)
	case part == bensonMembers:
		s.members, _, err = parseIntegers(path, data, false)
	case part == bensonTimes && b.options.Time != noColumn:
		s.times, s.floored, err = parseIntegers(path, data, true)
	case part == bensonLabels:
		b.source = path
		s.vertices, err = b.bensonVertices(data)
	case part == bensonNames && b.options.Group != noColumn:
		s.names = data
	}
	return err
}

// parseIntegers reads a file of whole numbers, one to a line. Only times may be anything else.
func parseIntegers(path string, data []byte, times bool) (numbers []int64, floored bool, err error) {
	numbers = make([]int64, 0, min(bytes.Count(data, []byte("\n")), len(data)/2)+1)
	var reader *builder
	for t := (text{data: data}); !t.done(); {
		plain := len(numbers)
		numbers, t.at = appendPlainLines(numbers, data, t.at)
		t.line += len(numbers) - plain
		line := trim(t.next())
		if isComment(line, "#") {
			continue
		}
		digits, _ := wholeNumber(line)
		n, err := strconv.ParseInt(string(digits), 10, 64)
		if err != nil && times {
			if reader == nil {
				reader = newBuilder(context.Background(), Options{}, 0)
			}
			if value, ok, _ := reader.time(cell{kind: cellNumber, text: line}, t.line); ok && !reader.habits.dates.guessed {
				n, err = value, nil
			}
		}
		if err != nil || n < 0 && !times {
			return nil, false, fmt.Errorf("%s:%d: %s is not a whole number; this file holds one on each line", path, t.line, quoted(line))
		}
		numbers = append(numbers, n)
	}
	return numbers, reader != nil && len(reader.remarks) > 0, nil
}

// appendPlainLines reads lines of nothing but digits, and returns where they stop.
func appendPlainLines(numbers []int64, data []byte, at int) ([]int64, int) {
	for {
		n, end := readDigits(data, at)
		if end == len(data) || data[end] != '\n' || end == at || end-at > maxPlainDigits {
			return numbers, at
		}
		numbers, at = append(numbers, int64(n)), end+1
	}
}

// check compares the lengths of the files, which is all that ties their lines together.
func (s *bensonSet) check() error {
	total := int64(0)
	for _, size := range s.sizes {
		total += min(size, maxMembers)
	}
	if total != int64(len(s.members)) {
		return fmt.Errorf("the sizes in %s add up to %d, but %s lists %d vertices; one of them is cut short or from another data set",
			s.paths[bensonSizes], total, s.paths[bensonMembers], len(s.members))
	}
	if s.times != nil && len(s.times) != len(s.sizes) {
		return fmt.Errorf("%s has %d times for the %d groups in %s; one of them is cut short, and time: none ignores the times",
			s.paths[bensonTimes], len(s.times), len(s.sizes), s.paths[bensonSizes])
	}
	return nil
}

func (b *builder) addBenson(set *bensonSet) error {
	b.source = set.paths[bensonNames]
	names := b.bensonNames(set)
	b.source = set.paths[bensonSizes]
	b.reserve(len(set.sizes), len(set.members))
	members, vertices := set.members, set.vertices
	for row, size := range set.sizes {
		for _, id := range members[:size] {
			if vertices == nil {
				b.vertices = append(b.vertices, b.labels.number(uint64(id)))
			} else if vertex := vertices.find(id); vertex != 0 {
				b.vertices = append(b.vertices, vertex-1)
			} else {
				return b.fail(row+1, fmt.Errorf("the group has the vertex %d, which the node-labels file does not name; add it, or remove that file", id))
			}
		}
		members = members[size:]
		var d details
		if set.times != nil {
			d.time, d.timed = set.times[row], true
		}
		if names != nil {
			d.name = names[row]
		}
		if err := b.endWith(row+1, d); err != nil {
			return err
		}
	}
	return nil
}

// bensonNames returns a name for each group, or nil.
func (b *builder) bensonNames(set *bensonSet) []string {
	var names []string
	for t := (text{data: set.names}); !t.done(); {
		names = append(names, string(cleanLabel(t.next())))
	}
	if names != nil && len(names) != len(set.sizes) {
		b.note(0, "the file does not have one line for each group, so the groups were left unnamed")
		return nil
	}
	return names
}

// bensonTable gives one more than the vertex of each id that a node-labels file names.
type bensonTable struct {
	near []uint32 // for ids that are dense enough
	far  map[int64]uint32
}

// find returns zero for an id that has no label.
func (t *bensonTable) find(id int64) uint32 {
	if id < int64(len(t.near)) {
		return t.near[id]
	}
	return t.far[id]
}

// bensonVertices reads lines of an id and a label, or of labels alone for the ids from 1 up.
func (b *builder) bensonVertices(data []byte) (*bensonTable, error) {
	nodes := make([]node, 0, min(bytes.Count(data, []byte("\n")), len(data)/4)+1)
	for _, numbered := range []bool{true, false} {
		lines := 0
		nodes = nodes[:0]
		for t := (text{data: data}); !t.done(); {
			line := trim(t.next())
			if len(line) == 0 {
				continue
			}
			lines++
			_, gap := readDigits(line, 0)
			if !numbered {
				nodes = append(nodes, node{id: strconv.Itoa(lines), label: line, line: t.line})
			} else if _, ok := plainNumber(line[:gap]); ok && (gap == len(line) || line[gap] == ' ' || line[gap] == '\t') {
				nodes = append(nodes, node{id: string(line[:gap]), label: trim(line[gap:]), line: t.line})
			}
		}
		if lines == 0 {
			return nil, nil
		} else if 2*len(nodes) > lines {
			break
		}
	}
	vertices, err := b.nameNodes(nodes)
	if err != nil {
		return nil, err
	}
	table := &bensonTable{near: make([]uint32, 4*len(nodes)), far: map[int64]uint32{}}
	for i, node := range nodes {
		id, _ := strconv.ParseInt(node.id, 10, 64) // it was checked above
		if table.find(id) != 0 {
			return nil, b.fail(node.line, errors.New("the id "+node.id+" is named twice; remove one of its lines"))
		}
		if id < int64(len(table.near)) {
			table.near[id] = vertices[i] + 1
		} else {
			table.far[id] = vertices[i] + 1
		}
	}
	return table, nil
}
