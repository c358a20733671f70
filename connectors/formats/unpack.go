package formats

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	gzipMagic = "\x1f\x8b"
	zstdMagic = "\x28\xb5\x2f\xfd"
	utf8Mark  = "\xef\xbb\xbf"
)

func hasPrefix(data []byte, prefix string) bool {
	return len(data) >= len(prefix) && string(data[:len(prefix)]) == prefix
}

func isCompressed(data []byte) bool { return hasPrefix(data, gzipMagic) || hasPrefix(data, zstdMagic) }

// unpackLimit is the most that a compressed file of the given size may unpack to.
func unpackLimit(packed int) int64 { return max(unpackedAllowance, maxUnpackRatio*int64(packed)) }

var errUnpackLimit = fmt.Errorf("it unpacks to more than %d MiB and %d times its size, which is the limit; if that is right, save it uncompressed",
	unpackedAllowance>>20, maxUnpackRatio)

// room is the most bytes of one file that may be held, which leaves as much for its rows.
func (b *builder) room() int64 { return cmp.Or(b.memory, math.MaxInt64) / 2 }

func (b *builder) errNoRoom() error {
	return fmt.Errorf("it must be held in memory, and takes more than half of the budget of %s; raise --memory, "+
		"split the file, or save it as uncompressed lines", humanize.IBytes(uint64(b.memory)))
}

// decompress returns the content of a gzip or zstd file, and any other file as it is.
func (b *builder) decompress(data []byte) ([]byte, error) {
	var reader io.Reader
	packed, expected := bytes.NewReader(data), 4*int64(len(data))
	switch {
	case hasPrefix(data, gzipMagic):
		unpacker, err := gzip.NewReader(packed)
		if err != nil {
			return nil, fmt.Errorf("the gzip file is damaged or cut short: %w", err)
		}
		// A gzip file ends with its unpacked size. That is only a hint: the file may be damaged.
		reader = unpacker
		if size := int64(binary.LittleEndian.Uint32(data[len(data)-4:])); size <= 32*int64(len(data))+1<<20 {
			expected = size
		}
	case hasPrefix(data, zstdMagic):
		unpacker, err := zstd.NewReader(packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(unpackedAllowance))
		if err != nil {
			return nil, fmt.Errorf("the zstd file is damaged or cut short: %w", err)
		}
		defer unpacker.Close()
		reader = unpacker
	default:
		return data, nil
	}
	// The limit is on the part read so far, so a file that would pass it by far is refused early.
	var pieces [][]byte
	for total, size := int64(0), min(expected, b.room())+1; ; size = min(max(total, 1<<16), 16<<20) {
		piece, err := b.fill(reader, make([]byte, size))
		pieces, total = append(pieces, piece), total+int64(len(piece))
		switch {
		case total > unpackLimit(len(data)-packed.Len()):
			return nil, errUnpackLimit
		case total > b.room():
			return nil, b.errNoRoom()
		case errors.Is(err, io.EOF) && len(pieces) == 1:
			return piece, nil
		case errors.Is(err, io.EOF):
			return slices.Concat(pieces...), nil
		case b.cancelled() != nil:
			return nil, b.cancelled()
		case err != nil:
			return nil, fmt.Errorf("the compressed file is damaged or cut short: %w", err)
		}
	}
}

// fill reads until the buffer is full. Unlike io.ReadFull it tells a clean end from a cut one.
func (b *builder) fill(reader io.Reader, buffer []byte) ([]byte, error) {
	for filled := 0; filled < len(buffer); {
		n, err := reader.Read(buffer[filled:])
		filled += n
		if err == nil {
			err = b.cancelled()
		}
		if err != nil {
			return buffer[:filled], err
		}
	}
	return buffer, nil
}

// encodingOf returns the encoding of text that starts with head, or nil for UTF-8. A byte-order
// mark outranks the option, so that a folder may mix marked files with others.
func encodingOf(head []byte, option string) encoding.Encoding {
	switch {
	case hasPrefix(head, utf8Mark):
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
	// Unmarked UTF-16 gives itself away by the zero half of each delimiter, digit and Latin letter.
	var zeros [2]int
	head = head[:min(len(head), 1024)]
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
	return unixLines(bytes.TrimPrefix(data, []byte(utf8Mark))), nil
}

// unpackText is decompress followed by decodeText.
func (b *builder) unpackText(data []byte) ([]byte, error) {
	data, err := b.decompress(data)
	if err != nil {
		return nil, err
	}
	return decodeText(data, b.options.Encoding)
}
