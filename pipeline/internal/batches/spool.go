package batches

import (
	"fmt"
	"os"
	"runtime"
	"sync"
)

// Spool keeps bytes in memory up to a limit, and in temporary files past it.
type Spool struct {
	dir   string
	limit int64

	mutex    sync.Mutex
	inMemory int64
	file     *spillFile
}

// spillFile is removed when no Blob points at it any more.
type spillFile struct {
	*os.File
	size int64
}

// Blob is a piece of a Spool's contents.
type Blob struct {
	bytes  []byte
	file   *spillFile
	offset int64
	size   int
}

// NewSpool returns a spool that spills to dir, which the caller removes in the end.
func NewSpool(dir string, limit int64) *Spool { return &Spool{dir: dir, limit: limit} }

// Put takes over the bytes.
func (s *Spool) Put(bytes []byte) (Blob, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.inMemory+int64(len(bytes)) <= s.limit {
		s.inMemory += int64(len(bytes))
		return Blob{bytes: bytes, size: len(bytes)}, nil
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

// Bytes returns the contents, which must not be changed.
func (b Blob) Bytes() ([]byte, error) {
	if b.file == nil {
		return b.bytes, nil
	}
	bytes := make([]byte, b.size)
	_, err := b.file.ReadAt(bytes, b.offset)
	runtime.KeepAlive(b.file)
	if err != nil {
		return nil, fmt.Errorf("read a spilled table: %w", err)
	}
	return bytes, nil
}
