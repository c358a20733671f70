package formats

import (
	"context"
	"fmt"
	"hash"
	"io"
	"math"
	"path"
	"slices"
	"time"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// read reads what is new in an input, and advances its checkpoints.
func (p *poll) read(ctx context.Context, in input) error {
	rows, rejects := p.rows()+p.grouper.rows, p.rejected()
	p.limit, p.origin = math.MaxInt, in.files[0].Path
	var reading Reading
	var err error
	if in.benson {
		reading, err = p.readBensonSet(ctx, in.files)
	} else {
		reading, err = p.readFile(ctx, in.files[0])
	}
	if err != nil {
		return err
	}
	reading.Skipped = p.rejected() - rejects
	reading.Rows = p.rows() + p.grouper.rows - rows
	if reading.Rows+reading.Skipped > 0 {
		p.addReading(reading)
	} else if !in.benson {
		name := p.list.name(in.files[0])
		before, seen := p.before.Files[name]
		checkpoint := p.checkpoints[name]
		checkpoint.Empty = !seen || before.Empty
		p.checkpoints[name] = checkpoint
	}
	return nil
}

func isRecent(file inputfs.Info) bool {
	return !file.Whole && time.Since(file.Modified).Abs() < writeGracePeriod
}

// endCheckpoint is the checkpoint of a file that was read whole.
func endCheckpoint(file inputfs.Info, sum uint32) fileCheckpoint {
	return fileCheckpoint{Size: file.Size, Version: file.Version, Offset: file.Size, Sum: sum}
}

// readBensonSet reads the files of a data set in Benson's format.
func (p *poll) readBensonSet(ctx context.Context, files []inputfs.Info) (Reading, error) {
	reading := Reading{Options: p.options, Manner: "Benson's format"}
	reading.Options.Format = formatBenson
	opened, sums := make([]*bensonFile, len(files)), make([]hash.Hash32, len(files))
	for i, file := range files {
		if _, part, _ := bensonPart(file.Path); part == bensonTimes && p.options.Time != noColumn {
			reading.Manner += ", with times"
		} else if part == bensonLabels {
			reading.Manner += ", with labels"
		}
		content, err := p.source.files.Open(ctx, file)
		if err != nil {
			return reading, err
		}
		defer content.Close()
		sums[i] = newChecksum()
		open := func() io.Reader { return inputfs.NewReader(content, file, p.source.readBytes(file)) }
		opened[i] = &bensonFile{io.TeeReader(open(), sums[i]), open, file.Path, file.Size}
	}
	if err := p.readBenson(ctx, opened); err != nil {
		return reading, err
	}
	for i, file := range files {
		if _, err := io.Copy(io.Discard, opened[i]); err != nil { // the sum covers a file that was not needed, too
			return reading, fmt.Errorf("%s: reading: %w", file.Path, err)
		}
		p.checkpoints[p.list.name(file)] = endCheckpoint(file, sums[i].Sum32())
	}
	set, _, _ := bensonPart(files[0].Path)
	p.origin = set + "*"
	return reading, nil
}

func (p *poll) readFile(ctx context.Context, file inputfs.Info) (Reading, error) {
	content, err := p.source.files.Open(ctx, file)
	if err != nil {
		return Reading{}, err
	}
	defer content.Close()
	name := p.list.name(file)
	checkpoint := p.checkpoints[name]
	if checkpoint.Empty {
		checkpoint = fileCheckpoint{}
	}
	checkpoint.Failed = ""
	firstName := name
	if p.matching != nil {
		firstName = p.matching.origins[name].Name
	}
	p.options.source.current = filePlace{Name: firstName}
	if p.matching != nil {
		p.options.source.current.Origin = p.matching.origins[name].ID
	}
	l, err := p.resumableLayout(content, file, firstName)
	compressedSince := p.matching != nil && l == nil && checkpoint.Offset > 0 && checkpoint.Layout != 0
	switch {
	case err != nil:
		return Reading{}, err
	case checkpoint.Offset > 0 && (l == nil || checkpoint.Layout == 0) && !compressedSince:
		return Reading{}, restartf("%s has grown, and its format cannot be read on from the middle", file.Path)
	case checkpoint.Offset > 0 && l != nil && !l.continues(checkpoint.Layout):
		return Reading{}, restartf("the lines added to %s change how it is read", file.Path)
	case l != nil:
		p.checkpoints[name], err = p.resume(content, file, checkpoint, l)
		return l.reading(p.options), err
	case compressedSince:
		return p.resumeCompressed(content, file, firstName, checkpoint)
	}
	result, err := p.readOnce(content, file, firstName)
	checkpoint = endCheckpoint(file, result.sum)
	checkpoint.Waiting = result.waiting
	if result.waiting {
		p.warn(0, waitingNotice)
	}
	p.checkpoints[name] = checkpoint
	return result.reading, err
}

const waitingNotice = "the last line has no ending yet, so it waits"

// resumableLayout returns the layout of a file whose lines can be read from any offset, or nil.
func (p *poll) resumableLayout(content inputfs.File, file inputfs.Info, name string) (*layout, error) {
	raw, err := inputfs.ReadRange(content, file, 0, min(file.Size, sampleBytes+int64(len(utf8BOM))+2))
	if err != nil {
		return nil, err
	}
	if format, err := binaryFormat(raw); format != "" || err != nil || isCompressed(raw) || encodingOf(raw, p.options.Encoding) != nil {
		return nil, nil //nolint:nilerr // reading the file whole reports it
	}
	head := normalizeText(raw)
	if format, err := documentFormat(name, head, p.options); format != "" || err != nil {
		return nil, nil //nolint:nilerr // as above
	}
	if int64(len(raw)) < file.Size && len(cell.Trim(wholeLines(head[:sampleBytes]))) == 0 {
		if raw, err = inputfs.ReadRange(content, file, 0, min(file.Size, limits.LineBytes+8)); err != nil {
			return nil, err
		}
		head = normalizeText(raw)
	}
	sample := sampleOf(head)
	if p.mayGrow(file) && len(sample) <= limits.LineBytes {
		sample = wholeLines(sample)
	}
	l, err := sniffUnlessBlank(name, sample, p.options)
	if err != nil {
		return nil, p.fail(0, err)
	}
	if l.plan.groupsRows && !p.allowsPartial() {
		return nil, nil
	}
	if hasPrefix(raw, utf8BOM) {
		l.start += len(utf8BOM)
	}
	return l, nil
}

// sniffUnlessBlank passes over a file that holds nothing yet, and so lacks the columns that options name.
func sniffUnlessBlank(name string, sample []byte, options Options) (*layout, error) {
	if len(cell.Trim(sample)) == 0 {
		options = Options{Format: formatGroups}
	}
	return sniff(name, sample, options)
}

// windowBytes is how much of a file is held at once, unless a row is longer. It fits a core's cache.
const windowBytes = 512 << 10

// resume reads a file from its checkpoint, as far as the row limit allows.
func (p *poll) resume(content inputfs.File, file inputfs.Info, checkpoint fileCheckpoint, l *layout) (fileCheckpoint, error) {
	window := int64(max(windowBytes, p.source.readBytes(file)))
	if p.request.MaxRows > 0 && p.grouper.rows == 0 {
		const usualLine = 64
		p.limit = p.request.MaxRows
		window = min(window, sampleBytes+usualLine*min(int64(p.limit), window))
	}
	window += int64(l.start)
	checkpoint.Size, checkpoint.Version, checkpoint.Layout, checkpoint.Waiting = file.Size, file.Version, l.fingerprint(), false
	for checkpoint.Offset < file.Size && !p.full() && !checkpoint.Waiting {
		before := checkpoint.Offset
		if err := p.readWindow(content, file, &checkpoint, l, min(file.Size, checkpoint.Offset+window)); err != nil {
			return checkpoint, err
		}
		if checkpoint.Offset > before || checkpoint.Waiting {
			continue
		}
		if window *= 2; min(window, file.Size-before) > max(p.maxFileBytes(), windowBytes) {
			return checkpoint, p.fail(checkpoint.Line+1, p.errLineTooLarge())
		}
	}
	if checkpoint.Waiting && !isRecent(file) {
		p.warn(0, waitingNotice)
	}
	var err error
	if checkpoint.Offset > fullCheckBytes {
		checkpoint.Ends, err = checksumEnds(content, file, checkpoint.Offset)
	}
	return checkpoint, err
}

// readWindow reads the whole rows between the checkpoint and an offset.
func (p *poll) readWindow(content inputfs.File, file inputfs.Info, checkpoint *fileCheckpoint, l *layout, end int64) error {
	overlap := min(checkpoint.Offset, 1) // the byte before the checkpoint says how the last line ended
	length := int(end - checkpoint.Offset + overlap)
	p.window = slices.Grow(p.window[:0], length)[:length]
	raw := p.window
	if err := inputfs.ReadAt(content, file, raw, checkpoint.Offset-overlap); err != nil {
		return err
	}
	t := &text{data: unixLines(raw[overlap:]), line: checkpoint.Line, partial: end < file.Size || p.mayGrow(file)}
	if p.limit == math.MaxInt {
		t.bytesAhead = file.Size - end
	}
	if t.partial {
		whole := wholeLines(t.data)
		if len(t.data)-len(whole) > limits.LineBytes && len(whole) == 0 && !p.options.SkipBadRows {
			return p.rejectRow(checkpoint.Line+1, nil, errLongLine)
		}
		t.data = whole
	}
	switch {
	case checkpoint.Offset == 0:
		p.seekData(t, l)
		if t.at > len(t.data) {
			t.at, t.line = 0, 0 // only a byte-order mark so far
		}
	case raw[0] == '\n':
	case raw[1] == '\n' || raw[1] == '\r' && raw[0] != '\r':
		if !t.done() { // the ending of a line that has been read
			t.next()
			t.line--
		}
	case raw[0] != '\r':
		return restartf("the last line of %s has grown since it was read", path.Base(file.Path))
	}
	if err := p.readLines(t, l); err != nil {
		return err
	}
	checkpoint.Sum = checksum(checkpoint.Sum, raw[overlap:][:t.at])
	checkpoint.Offset, checkpoint.Line = checkpoint.Offset+int64(t.at), t.line
	checkpoint.Waiting = end == file.Size && checkpoint.Offset < end && !p.full()
	if t.provisional {
		checkpoint.Layout = 0
	}
	return nil
}
