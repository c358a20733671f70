package formats

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

const utf8BOM = "\xef\xbb\xbf"

// encodingBytes is how much of the start of a text can show its encoding.
const encodingBytes = 1024

// encodingOf returns the encoding of text that starts with head, or nil for UTF-8. A byte-order
// mark overrides the option, so that a folder may mix marked files with others.
func encodingOf(head []byte, option string) encoding.Encoding {
	switch {
	case hasPrefix(head, utf8BOM):
		return nil
	case hasPrefix(head, "\xff\xfe\x00\x00"), hasPrefix(head, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case hasPrefix(head, "\xff\xfe"), hasPrefix(head, "\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	if chosen, err := htmlindex.Get(option); err == nil {
		if chosen == unicode.UTF8 {
			return nil
		}
		return chosen
	}
	// Unmarked UTF-16 is recognised by the zero byte of each delimiter, digit and Latin letter.
	var zeros [2]int
	head = head[:min(len(head), encodingBytes)]
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch enough := len(head) / 16; {
	case zeros[1] > enough && zeros[0] <= zeros[1]/8:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case zeros[0] > enough && zeros[1] <= zeros[0]/8:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// decodeText returns text as UTF-8 with no byte-order mark and no lone CR.
func decodeText(data []byte, option string) ([]byte, error) {
	if from := encodingOf(data, option); from != nil {
		var err error
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return nil, fmt.Errorf("the text cannot be decoded; check encoding: %w", err)
		}
	}
	return normalizeText(data), nil
}

// normalizeText drops a byte-order mark from UTF-8 text, and turns each lone CR into LF.
func normalizeText(data []byte) []byte { return unixLines(bytes.TrimPrefix(data, []byte(utf8BOM))) }

// unpackText is decompress followed by decodeText.
func (b *builder) unpackText(data []byte) ([]byte, error) {
	data, err := b.decompress(data)
	if err != nil {
		return nil, err
	}
	return decodeText(data, b.options.Encoding)
}

// openText returns a reader of a file's text, unpacked and in UTF-8, and its start before decoding. After
// stop, which may be called twice, the file is no longer in use.
func (b *builder) openText(file io.Reader) (reader io.Reader, head []byte, stop func(), err error) {
	head, reader = peek(file)
	stop = func() {}
	if isCompressed(head) {
		unpacker, err := newUnpacker(reader, head, b.budget)
		if err != nil {
			return nil, nil, nil, err
		}
		ahead := readAhead(unpacker)
		stop = sync.OnceFunc(func() {
			ahead.stop()
			_ = unpacker.Close()
		})
		head, reader = peek(ahead)
	}
	if from := encodingOf(head, b.options.Encoding); from != nil {
		reader = from.NewDecoder().Reader(reader)
	}
	return reader, head, stop, nil
}

// eachChunk yields what unpackText would make of a file, some lines at a time, so that it is
// never all in memory.
func (b *builder) eachChunk(file io.Reader) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		reader, _, stop, err := b.openText(file)
		if err != nil {
			yield(nil, err)
			return
		}
		defer stop()
		scanner := bufio.NewScanner(reader)
		scanner.Buffer(make([]byte, 64<<10), limits.LineBytes)
		scanner.Split(scanChunk)
		// After a failed read, the scanner still hands over the part of a line that came before it.
		for scanner.Scan() && scanner.Err() == nil && b.cancelled() == nil {
			if !yield(normalizeText(scanner.Bytes()), nil) {
				return
			}
		}
		if err := cmp.Or(b.cancelled(), scanner.Err()); errors.Is(err, bufio.ErrTooLong) {
			yield(nil, errLongLine)
		} else if err != nil {
			yield(nil, err)
		}
	}
}

// peek returns the first bytes of a file, and a reader of all of it.
func peek(file io.Reader) ([]byte, io.Reader) {
	buffered := bufio.NewReader(file)
	head, _ := buffered.Peek(encodingBytes) // the next read returns the same error
	return head, buffered
}

// scanChunk takes all the lines that have ended. A CR at the very end may be half of a CRLF.
func scanChunk(data []byte, atEnd bool) (advance int, lines []byte, err error) {
	if !atEnd {
		data = data[:1+bytes.LastIndexAny(bytes.TrimSuffix(data, []byte("\r")), "\r\n")]
	}
	if len(data) == 0 {
		return 0, nil, nil
	}
	return len(data), data, nil
}
