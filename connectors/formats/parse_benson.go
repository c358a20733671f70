package formats

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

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
	again func() io.Reader // for another pass
	path  string
	size  int64
}

// bensonReader reads a data set. Each file of numbers is unpacked and parsed by a goroutine of its own.
type bensonReader struct {
	*builder
	files map[string]*bensonFile // by part; only the sizes and the members are sure to be there

	table                 *bensonTable // nil if the ids are the labels
	sizes, members, times *numberStream
	total                 int64    // of the sizes; it may be read once they are finished
	timeParser            *builder // likewise
	names                 text
}

func (b *builder) readBenson(ctx context.Context, files []*bensonFile) error {
	r := &bensonReader{builder: b, files: map[string]*bensonFile{}}
	for _, file := range files {
		_, part, _ := bensonPart(file.path)
		if other, ok := r.files[part]; ok {
			return fmt.Errorf("%s and %s are the same part of one data set; remove one", other.path, file.path)
		}
		r.files[part] = file
	}
	defer func() { b.fileBytes = 0 }()
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		cancel()
		_, _, _ = r.sizes.finish(), r.members.finish(), r.times.finish()
	}()
	r.startSizes(ctx)
	r.startTimes(ctx)
	if err := r.readLabels(); err != nil {
		return err
	}
	r.startMembers(ctx)
	if err := r.readNames(); err != nil {
		return err
	}
	err := r.addGroups()
	if fault, ok := errors.AsType[*positionError](err); err != nil && (!ok || !fault.skippable) {
		return err
	}
	// Files that do not belong together explain a bad row.
	if err := cmp.Or(r.checkLengths(), err); err != nil {
		return err
	}
	if r.times != nil && len(r.timeParser.warnings) > 0 {
		b.origin = r.files[bensonTimes].path
		b.warn(0, flooredNotice)
	}
	return nil
}

func (r *bensonReader) startSizes(ctx context.Context) {
	r.sizes = r.streamNumbers(ctx, r.files[bensonSizes], parseCount, func(sizes []int64, _ int) error {
		total := int64(0)
		for i := range sizes {
			sizes[i] = min(sizes[i], limits.Members)
			total += sizes[i]
		}
		r.total += total
		return nil
	})
}

func (r *bensonReader) readLabels() error {
	data, err := r.readText(r.files[bensonLabels])
	if err != nil {
		return err
	}
	const nodeBytes = 160 // while the labels are checked for repeats
	if err := r.holdFile(int64(2*len(data) + nodeBytes*bytes.Count(data, []byte("\n")))); err != nil {
		return r.fail(0, err)
	}
	r.table, err = r.bensonVertices(data)
	r.fileBytes = 0
	return err
}

// startMembers gives vertices if there is a table, and otherwise ids.
func (r *bensonReader) startMembers(ctx context.Context) {
	file, table := r.files[bensonMembers], r.table
	r.members = r.streamNumbers(ctx, file, parseCount, func(ids []int64, line int) error {
		for i := 0; table != nil && i < len(ids); i++ {
			vertex := table.find(ids[i])
			if vertex == 0 {
				return fmt.Errorf("%s:%d: the node-labels file does not name the vertex %d; add it, or remove that file", file.path, line+i, ids[i])
			}
			ids[i] = int64(vertex - 1)
		}
		return nil
	})
}

func (r *bensonReader) startTimes(ctx context.Context) {
	file := r.files[bensonTimes]
	if file == nil || r.options.Time == noColumn {
		return
	}
	parser := newBuilder(ctx, Options{}, 0)
	parseTime := func(line []byte) (int64, bool) {
		if time, ok := parseInteger(line); ok {
			return time, true
		}
		time, ok, _ := parser.parseTime(cell.Value{Kind: cell.Number, Text: line}, 0)
		return time, ok && !parser.locale.dates.guessed
	}
	r.timeParser, r.times = parser, r.streamNumbers(ctx, file, parseTime, func([]int64, int) error { return nil })
}

// readNames finds a line for each group, or none.
func (r *bensonReader) readNames() error {
	if r.options.Group == noColumn {
		return nil
	}
	data, err := r.readText(r.files[bensonNames])
	if err != nil || len(data) == 0 {
		return err
	}
	sizes, groups := *r.files[bensonSizes], 0
	sizes.Reader = sizes.again()
	if err := r.eachRun(&sizes, parseCount, func(run []int64, _ int) error { groups += len(run); return nil }); err != nil {
		return err
	}
	if groups != 1+bytes.Count(bytes.TrimSuffix(data, []byte("\n")), []byte("\n")) {
		r.warn(0, "the file does not have one line for each group, so the groups were left unnamed")
		return nil
	}
	r.names.data = data
	if err := r.holdFile(int64(len(data))); err != nil {
		return r.fail(0, err)
	}
	return nil
}

// addGroups makes rows until one of the files ends.
func (r *bensonReader) addGroups() error {
	r.origin = r.files[bensonSizes].path
	for row := 1; ; row++ {
		size := r.sizes.take(1)
		if len(size) == 0 {
			return nil
		}
		if whole, err := r.addMembers(int(size[0])); !whole {
			return err
		}
		var d details
		if r.times != nil {
			time := r.times.take(1)
			if len(time) == 0 {
				return nil
			}
			d.time, d.timed = time[0], true
		}
		if !r.names.done() {
			d.name = string(cell.CleanLabel(r.names.next()))
		}
		if err := r.endRowWith(row, d); err != nil {
			return err
		}
	}
}

// addMembers adds so many members to the row being built, and reports whether there were as many.
func (r *bensonReader) addMembers(count int) (whole bool, err error) {
	for most := blockNumbers; count > 0; {
		ids := r.members.take(count)
		if len(ids) == 0 {
			return false, nil
		}
		vertices := r.vertices
		for _, id := range ids {
			if r.table != nil {
				vertices = append(vertices, uint32(id))
			} else {
				vertices = append(vertices, r.labels.number(uint64(id)))
			}
		}
		r.vertices, count = vertices, count-len(ids)
		if count > 0 && len(r.pending()) > most { // a wrong size must not take more memory than the labels
			members := r.pending()
			slices.Sort(members)
			distinct := len(slices.Compact(members))
			r.vertices, most = r.vertices[:len(r.vertices)-len(members)+distinct], max(most, 2*distinct)
			if err := r.checkLabels(); err != nil {
				return false, err
			}
		}
	}
	return true, nil
}

// checkLengths reads the files to their ends. They are matched by position alone, so their lengths must agree.
func (r *bensonReader) checkLengths() error {
	sizes := r.files[bensonSizes].path
	if err := cmp.Or(r.sizes.finish(), r.members.finish()); err != nil {
		return err
	}
	if r.total != r.members.count {
		return fmt.Errorf("the sizes in %s add up to %d, but %s lists %d vertices; one of them is cut short or from another data set",
			sizes, r.total, r.files[bensonMembers].path, r.members.count)
	}
	if err := r.times.finish(); err != nil || r.times == nil || r.times.count == r.sizes.count {
		return err
	}
	return fmt.Errorf("%s has %d times for the %d groups in %s; one of them is cut short, and time: none ignores the times",
		r.files[bensonTimes].path, r.times.count, r.sizes.count, sizes)
}

// readText returns the text of a file, which may be nil, and attributes later notices to it.
func (r *bensonReader) readText(file *bensonFile) ([]byte, error) {
	if file == nil {
		return nil, nil
	}
	r.origin = file.path
	if file.size > r.maxFileBytes() {
		return nil, r.fail(0, r.errFileTooLarge())
	}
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
