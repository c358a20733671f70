package state

import (
	"io"
	"unsafe"
)

// allocate returns zeroed bytes that are aligned to eight.
func allocate(size int) []byte {
	words := make([]uint64, size/8+1)
	return unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), size)
}

// readPrivately is mapPrivately for a file that cannot be mapped.
func readPrivately(file io.ReaderAt, length, capacity int) (memory []byte, release func() error, err error) {
	memory = allocate(capacity)
	_, err = file.ReadAt(memory[:length], 0)
	return memory, func() error { return nil }, err
}
