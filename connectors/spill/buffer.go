package spill

import (
	"io"
	"sync"
)

// Buffer holds bytes in memory up to a limit, and all of them in a temporary file past it. It is safe for
// concurrent use. One that is not closed lets go of its file when it is collected.
type Buffer struct {
	folder string
	limit  int64

	mutex sync.Mutex
	data  []byte
	file  *file
}

// NewBuffer returns a Buffer whose file goes in a folder, or in the system's temporary one.
func NewBuffer(folder string, memory int64) *Buffer {
	return &Buffer{folder: folder, limit: memory / 2}
}

// Write appends.
func (b *Buffer) Write(data []byte) (n int, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	size := len(b.data) + len(data)
	if b.file == nil && int64(size) <= b.limit {
		if size > cap(b.data) { // doubling copies less than append's growth by a quarter
			b.data = append(make([]byte, 0, len(b.data)+size), b.data...)
		}
		b.data = append(b.data, data...)
		return len(data), nil
	}
	if b.file == nil {
		if b.file, err = create(b.folder); err != nil {
			return 0, err
		}
		if _, err := b.file.Write(b.data); err != nil {
			return 0, err
		}
		b.data = nil
	}
	return b.file.Write(data)
}

// Size is the number of bytes written.
func (b *Buffer) Size() int64 {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.file != nil {
		return b.file.size
	}
	return int64(len(b.data))
}

// ReadAt reads bytes that were written.
func (b *Buffer) ReadAt(into []byte, offset int64) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.file != nil {
		return b.file.ReadAt(into, offset)
	}
	n := copy(into, b.data[min(offset, int64(len(b.data))):])
	if n < len(into) {
		return n, io.EOF
	}
	return n, nil
}

// Close drops the bytes.
func (b *Buffer) Close() (err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.file != nil {
		err = b.file.Close()
	}
	b.data, b.file = nil, nil
	return err
}
