package sharded

import (
	"io"
	"sync"
	"unsafe"
)

// File is where a FileStore keeps its bytes.
type File interface {
	io.ReaderAt
	io.WriterAt
}

// FileStore is a Store in one file, for one process.
type FileStore struct {
	file File

	mutex  sync.Mutex // guards size and the map
	size   int64
	arrays map[Key]*storedArray
}

type storedArray struct {
	sync.RWMutex
	words   int
	extents []extent
}

type extent struct {
	offset int64
	words  int
}

// NewFileStore returns an empty store, which writes over whatever the file holds.
func NewFileStore(file File) *FileStore {
	return &FileStore{file: file, arrays: map[Key]*storedArray{}}
}

// Append implements Store.
func (s *FileStore) Append(key Key, words []uint32) error {
	s.mutex.Lock()
	if s.arrays[key] == nil {
		s.arrays[key] = &storedArray{}
	}
	array, added := s.arrays[key], extent{s.size, len(words)}
	s.size += 4 * int64(len(words))
	s.mutex.Unlock()

	array.Lock()
	defer array.Unlock()
	array.words, array.extents = array.words+len(words), append(array.extents, added)
	_, err := s.file.WriteAt(asBytes(words), added.offset)
	return err
}

// Replace implements Store.
func (s *FileStore) Replace(key Key, words []uint32) error {
	array := s.find(key)
	array.Lock()
	defer array.Unlock()
	return array.transfer(words, s.file.WriteAt)
}

// Len implements Store.
func (s *FileStore) Len(key Key) int {
	array := s.find(key)
	array.RLock()
	defer array.RUnlock()
	return array.words
}

// Read implements Store.
func (s *FileStore) Read(key Key, words []uint32) error {
	array := s.find(key)
	array.RLock()
	defer array.RUnlock()
	return array.transfer(words, s.file.ReadAt)
}

func (s *FileStore) find(key Key) *storedArray {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if array, ok := s.arrays[key]; ok {
		return array
	}
	return &storedArray{}
}

func (a *storedArray) transfer(words []uint32, at func([]byte, int64) (int, error)) error {
	for _, e := range a.extents {
		if _, err := at(asBytes(words[:e.words]), e.offset); err != nil {
			return err
		}
		words = words[e.words:]
	}
	return nil
}

// asBytes is in the machine's byte order, which does for a file that no other process reads.
func asBytes(words []uint32) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), 4*len(words))
}
