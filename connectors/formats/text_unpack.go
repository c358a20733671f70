package formats

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

const (
	gzipMagic = "\x1f\x8b"
	zstdMagic = "\x28\xb5\x2f\xfd"
)

func isCompressed(data []byte) bool { return hasPrefix(data, gzipMagic) || hasPrefix(data, zstdMagic) }

// unpacker reads the content of a gzip or zstd file. Its limit is on the part read so far, so a
// file that would pass it by far is refused early.
type unpacker struct {
	io.ReadCloser
	packed   countingReader
	unpacked int64
	within   budget
}

// countingReader counts the bytes that pass.
type countingReader struct {
	io.Reader
	count int
}

func (r *countingReader) Read(into []byte) (int, error) {
	n, err := r.Reader.Read(into)
	r.count += n
	return n, err
}

// newUnpacker reads a compressed file, which starts with head.
func newUnpacker(file io.Reader, head []byte, within budget) (*unpacker, error) {
	u := &unpacker{within: within, packed: countingReader{Reader: file}}
	if hasPrefix(head, gzipMagic) {
		reader, err := gzip.NewReader(&u.packed)
		if err != nil {
			return nil, fmt.Errorf("the gzip file is damaged or cut short: %w", err)
		}
		u.ReadCloser = reader
		return u, nil
	}
	const usualWindow = 8 << 20
	window := min(limits.UnpackAllowance, max(within.share(4), usualWindow))
	reader, err := zstd.NewReader(&u.packed, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(uint64(window)))
	if err != nil {
		return nil, fmt.Errorf("the zstd file is damaged or cut short: %w", err)
	}
	u.ReadCloser = reader.IOReadCloser()
	return u, nil
}

func (u *unpacker) Read(into []byte) (int, error) {
	n, err := u.ReadCloser.Read(into)
	u.unpacked += int64(n)
	if u.unpacked > limits.Unpacked(u.packed.count) {
		return n, limits.ErrUnpacked
	}
	if u.within.share(4) < limits.UnpackAllowance && (errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded)) {
		return n, u.within.tooLarge("the window of a zstd file is held in memory", "compress it without --long")
	}
	if err != nil && err != io.EOF { //nolint:errorlint // a clean end is never wrapped
		err = fmt.Errorf("the compressed file is damaged or cut short: %w", err)
	}
	return n, err
}

// unpackedSize guesses how large the content of a compressed file is.
func unpackedSize(data []byte) int64 {
	// A gzip file ends with its unpacked size. That is only a hint: the file may be damaged.
	if hasPrefix(data, gzipMagic) && len(data) >= 4 {
		if size := int64(binary.LittleEndian.Uint32(data[len(data)-4:])); size <= 32*int64(len(data))+1<<20 {
			return size
		}
	}
	return 4 * int64(len(data))
}

// decompress returns the content of a gzip or zstd file, and any other file as it is.
func (b *builder) decompress(data []byte) ([]byte, error) {
	if !isCompressed(data) {
		return data, nil
	}
	reader, err := newUnpacker(bytes.NewReader(data), data, b.budget)
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	var pieces [][]byte
	for size := min(unpackedSize(data), b.maxFileBytes()) + 1; ; size = min(max(reader.unpacked, 1<<16), 16<<20) {
		piece, err := b.readFull(reader, make([]byte, size))
		pieces = append(pieces, piece)
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return nil, err
		case reader.unpacked > b.maxFileBytes():
			return nil, b.errFileTooLarge()
		case err != nil && len(pieces) == 1:
			return piece, nil
		case err != nil:
			return slices.Concat(pieces...), nil
		}
	}
}

// unpackTo copies the content of a file, which may be compressed.
func (b *builder) unpackTo(out io.Writer, file io.Reader) error {
	head, file := peek(file)
	if isCompressed(head) {
		unpacked, err := newUnpacker(file, head, b.budget)
		if err != nil {
			return err
		}
		defer unpacked.Close()
		file = unpacked
	}
	for buffer := make([]byte, 64<<10); ; {
		piece, err := b.readFull(file, buffer)
		if _, err := out.Write(piece); err != nil {
			return &haltError{err}
		}
		if err == io.EOF { //nolint:errorlint // as above
			return nil
		} else if err != nil {
			return err
		}
	}
}

// readFull reads until the buffer is full. Unlike io.ReadFull it tells a clean end from a cut one.
func (b *builder) readFull(reader io.Reader, buffer []byte) ([]byte, error) {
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
