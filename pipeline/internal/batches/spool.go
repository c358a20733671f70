package batches

import (
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
)

// Spool keeps bytes in memory up to a limit, and in temporary files past it.
type Spool struct {
	// Brief is set if the spool serves one epoch only. It may then borrow files.
	Brief bool

	dir   string
	limit int64

	mutex    sync.Mutex
	inMemory int64
	file     *spillFile
	borrowed []io.Closer
}

// File is an open file that a Spool may borrow.
type File interface {
	io.Closer
	Size() int64
}

// spillFile is removed when no Blob points at it any more.
type spillFile struct {
	*os.File
	size int64
}

// Blob is a piece of a Spool's contents.
type Blob struct {
	bytes  []byte
	file   io.ReaderAt
	offset int64
	size   int
}

// InMemory is a Blob that no Spool counts.
func InMemory(bytes []byte) Blob { return Blob{bytes: bytes, size: len(bytes)} }

// InFile is a Blob that stays in a file, which the caller keeps open.
func InFile(file io.ReaderAt, offset int64, size int) Blob {
	return Blob{file: file, offset: offset, size: size}
}

// NewSpool returns a spool that spills to dir, which the caller removes in the end.
func NewSpool(dir string, limit int64) *Spool { return &Spool{dir: dir, limit: limit} }

// Put takes over the bytes.
func (s *Spool) Put(bytes []byte) (Blob, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.inMemory+int64(len(bytes)) <= s.limit {
		s.inMemory += int64(len(bytes))
		return InMemory(bytes), nil
	}
	if s.file == nil {
		file, err := os.CreateTemp(s.dir, "spill-")
		if err != nil {
			return Blob{}, s.spillError(err)
		}
		s.file = &spillFile{File: file}
		runtime.AddCleanup(s.file, func(file *os.File) {
			_ = file.Close()
			_ = os.Remove(file.Name())
		}, file)
	}
	blob := Blob{file: s.file, offset: s.file.size, size: len(bytes)}
	if _, err := s.file.WriteAt(bytes, blob.offset); err != nil {
		return Blob{}, s.spillError(err)
	}
	s.file.size += int64(len(bytes))
	return blob, nil
}

// Borrow reports whether batches may stay in a file, which the spool then keeps open until Close. The file
// must be local and large. A long run borrows none, as it would not notice damage that came after the check.
func (s *Spool) Borrow(file File) bool {
	const minBytes = 1 << 20
	_, local := file.(interface{ Fd() uintptr })
	if !s.Brief || !local || file.Size() < minBytes || runtime.GOOS == "windows" { // which cannot remove an open file
		return false
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.borrowed = append(s.borrowed, file)
	return true
}

// Close closes the borrowed files.
func (s *Spool) Close() {
	for _, file := range s.borrowed {
		_ = file.Close()
	}
}

func (s *Spool) spillError(err error) error {
	return fmt.Errorf("spill a table to disk: %w; free some space, or raise --memory", err)
}

// Release gives back bytes in memory that are no longer in use.
func (s *Spool) Release(bytes int64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.inMemory -= bytes
}

// Recount takes the bytes that are still in use. If they are less than half of the file it starts a new
// one and returns true, and the caller moves them there with Rows.Respill.
func (s *Spool) Recount(inMemory, onDisk int64) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.inMemory = inMemory
	wasteful := s.file != nil && s.file.size > 2*onDisk
	if wasteful {
		s.file = nil
	}
	return wasteful
}

// File is where the blob lies, or nil if that is memory.
func (b Blob) File() io.ReaderAt { return b.file }

// Size is the number of bytes.
func (b Blob) Size() int { return b.size }

// Bytes returns the contents, which must not be changed.
func (b Blob) Bytes() ([]byte, error) {
	if b.file == nil {
		return b.bytes, nil
	}
	bytes := make([]byte, b.size)
	_, err := b.file.ReadAt(bytes, b.offset)
	runtime.KeepAlive(b.file)
	if err != nil {
		return nil, fmt.Errorf("read a table: %w", err)
	}
	return bytes, nil
}
