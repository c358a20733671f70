package inputfs

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// ReadRange returns the bytes of a file from one offset to another.
func ReadRange(content File, file Info, from, to int64) ([]byte, error) {
	data := make([]byte, to-from)
	return data, ReadAt(content, file, data, from)
}

// ReadAt fills a buffer from an offset, or fails with an error that names the file.
func ReadAt(content File, file Info, into []byte, from int64) error {
	if n, err := content.ReadAt(into, from); n < len(into) {
		return fmt.Errorf("%s: reading: %w", file.Path, err)
	}
	return nil
}

// NewReader returns a reader of the first Size bytes of a file. It fails if there are fewer.
func NewReader(content File, file Info, bufferBytes int) io.Reader {
	return bufio.NewReaderSize(io.NewSectionReader(exactReader{content}, 0, file.Size), int(min(int64(bufferBytes), file.Size)))
}

// exactReader turns the end of a file into an error. Reads stay within the listed size, so reaching
// the end means that the file was truncated.
type exactReader struct{ io.ReaderAt }

func (f exactReader) ReadAt(into []byte, from int64) (int, error) {
	n, err := f.ReaderAt.ReadAt(into, from)
	if n < len(into) && errors.Is(err, io.EOF) {
		err = errors.New("the file became shorter meanwhile; run again")
	}
	return n, err
}
