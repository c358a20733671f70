package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
	"github.com/joistflow/joist/connectors/formats/internal/parquetread"
)

// passResult is the outcome of reading a file that cannot be resumed.
type passResult struct {
	reading Reading
	sum     uint32
	waiting bool // a last line with no ending was left out
}

// errHeldWhole says that a file cannot be read a piece at a time, or is too small for that to pay.
var errHeldWhole = errors.New("the file is to be read whole")

// readOnce reads a file from its start to its end: a piece at a time if it is Parquet, or lines that are
// compressed or in another encoding, and otherwise whole.
func (p *poll) readOnce(content inputfs.File, file inputfs.Info, name string) (result passResult, err error) {
	read := func(from, to int64) ([]byte, error) {
		data, err := inputfs.ReadRange(content, file, from, to)
		if err != nil {
			return nil, &haltError{err}
		}
		return data, nil
	}
	whole := sync.OnceValues(func() ([]byte, error) { return read(0, file.Size) })
	open := func() io.Reader {
		return bufio.NewReaderSize(io.NewSectionReader(haltingFile{content, file}, 0, file.Size), p.source.readBytes(file))
	}
	if file.Size <= int64(p.source.readBytes(file)) { // one read serves all passes
		data, err := whole()
		if err != nil {
			return result, err
		}
		read = func(from, to int64) ([]byte, error) { return data[from:to], nil }
		open = func() io.Reader { return bytes.NewReader(data) }
	}
	head, err := read(0, min(file.Size, encodingBytes))
	switch {
	case err != nil:
		return result, err
	case file.Size <= windowBytes && !isCompressed(head):
		err = errHeldWhole
	case parquetread.Detect(head) && (p.options.detects() || p.options.Format == formatTable):
		result, err = p.streamParquet(open(), read, file, name)
	default:
		result, err = p.streamLines(open, name, isCompressed(head), p.mayGrow(file))
	}
	if !errors.Is(err, errHeldWhole) {
		return result, err
	}
	if file.Size > p.maxFileBytes() {
		return result, p.fail(0, p.errFileTooLarge())
	}
	data, err := whole()
	if err != nil {
		return result, err
	}
	result.sum = checksum(0, data)
	result.reading, result.waiting, err = p.readWhole(name, data, p.mayGrow(file))
	return result, err
}

// haltingFile keeps a failure to read a file from being taken for damage to it.
type haltingFile struct {
	content inputfs.File
	file    inputfs.Info
}

func (f haltingFile) ReadAt(into []byte, from int64) (int, error) {
	if err := inputfs.ReadAt(f.content, f.file, into, from); err != nil {
		return 0, &haltError{err}
	}
	return len(into), nil
}

// streamParquet takes the checksum first, so that a later poll notices a file that changes meanwhile.
func (p *poll) streamParquet(all io.Reader, read func(from, to int64) ([]byte, error), file inputfs.Info, name string) (result passResult, err error) {
	sum := newChecksum()
	if _, err := io.Copy(sum, all); err != nil {
		return result, err
	}
	defer func() { p.fileBytes = 0 }()
	table, err := parquetread.OpenPieces(file.Size, read, func(bytes int64) error {
		if p.holdFile(bytes) != nil {
			return p.tooLarge("a page and the dictionary of each column are held in memory", "write the file with smaller row groups")
		}
		return nil
	})
	if err != nil {
		return result, p.fail(0, err)
	}
	result.sum = sum.Sum32()
	result.reading, err = p.readTable(name, table)
	return result, err
}

// streamLines gives the rows that readWhole would, if the file is lines.
func (p *poll) streamLines(open func() io.Reader, name string, compressed, mayGrow bool) (result passResult, err error) {
	sum := newChecksum()
	raw := io.TeeReader(open(), sum)
	reader, head, stop, err := p.openText(raw)
	if err != nil {
		return result, errHeldWhole // which reports it
	}
	defer stop()
	if format, err := binaryFormat(head); format != "" || err != nil {
		return result, errHeldWhole
	}
	p.window = slices.Grow(p.window[:0], windowBytes)
	w, growing := lineWindow{reader: reader, data: p.window}, mayGrow && !compressed
	if err := w.fill(p.builder); err != nil {
		return result, errHeldWhole
	}
	end := func(err error) (passResult, error) {
		stop()
		if err == nil {
			_, err = io.Copy(io.Discard, raw)
		}
		result.sum = sum.Sum32()
		return result, err
	}
	if w.ended {
		result.reading, result.waiting, err = p.readDecoded(name, normalizeText(w.data), growing)
		return end(err)
	}
	w.data = bytes.TrimPrefix(w.data, []byte(utf8BOM))
	head = unixLines(w.data)
	if format, err := documentFormat(name, head, p.options); format != "" || err != nil || len(cell.Trim(wholeLines(head[:sampleBytes]))) == 0 {
		return result, errHeldWhole
	}
	if compressed && (p.request.Follow || p.sink == nil) {
		// A file that is cut short waits, and is read at every poll, so it had better give no row before that is known.
		if err := p.unpackTo(io.Discard, open()); err != nil {
			return result, p.fail(0, err)
		}
	}
	result.reading, err = p.readWindows(&w, name, sampleOf(head), growing)
	if _, inContent := errors.AsType[*positionError](err); inContent && compressed && !errors.Is(err, errTooLarge) {
		// Damage may show only at the end, and explains a bad row.
		if _, damage := io.Copy(io.Discard, reader); damage != nil {
			err = p.fail(0, damage)
		}
	}
	result.waiting = len(w.data) > 0
	return end(err)
}

// lineWindow holds the part of a text that has been read and not yet parsed.
type lineWindow struct {
	reader io.Reader
	data   []byte
	ended  bool
}

// fill reads windowBytes more, or as much again if a row is longer.
func (w *lineWindow) fill(b *builder) error {
	more := max(windowBytes-len(w.data), len(w.data))
	if int64(len(w.data)+more) > max(b.maxFileBytes(), windowBytes) {
		return b.errLineTooLarge()
	}
	w.data = slices.Grow(w.data, more)
	piece, err := b.readFull(w.reader, w.data[len(w.data):][:more])
	w.data, w.ended = w.data[:len(w.data)+len(piece)], err == io.EOF //nolint:errorlint // as above
	if w.ended {
		return nil
	}
	return err
}

// readWindows reads the lines of a window that holds the start of a text, and then all that follow.
func (b *builder) readWindows(w *lineWindow, name string, sample []byte, growing bool) (Reading, error) {
	l, err := sniffUnlessBlank(name, bytes.Clone(sample), b.options) // the layout may point into it
	if err != nil {
		return Reading{}, b.fail(0, err)
	}
	t := &text{}
	b.seekData(t, l)
	for {
		lines := w.data
		if !w.ended { // a CR at the very end may be half of a CRLF
			lines = bytes.TrimSuffix(lines, []byte("\r"))
		}
		t.data, t.partial = unixLines(lines), !w.ended || growing
		if t.partial {
			t.data = wholeLines(t.data)
		}
		if err := b.readLines(t, l); err != nil {
			return Reading{}, err
		}
		w.data, t.at = w.data[:copy(w.data, w.data[t.at:])], 0
		if w.ended || b.full() {
			return l.reading(b.options), nil
		}
		if err := w.fill(b); err != nil {
			return Reading{}, cmp.Or(b.cancelled(), b.fail(0, err))
		}
	}
}
