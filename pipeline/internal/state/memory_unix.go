//go:build linux || darwin

package state

import (
	"errors"
	"io"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapPrivately returns capacity bytes that start with the file's first length. Changing them leaves the
// file as it is.
func mapPrivately(file io.ReaderAt, length, capacity int) (memory []byte, release func() error, err error) {
	local, onDisk := file.(interface{ Fd() uintptr })
	if !onDisk || length == 0 {
		return readPrivately(file, length, capacity)
	}
	const readWrite = unix.PROT_READ | unix.PROT_WRITE
	// The file is laid over the start of empty memory, since a mapping may not reach past its end.
	memory, err = unix.Mmap(-1, 0, capacity, readWrite, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, nil, err
	}
	_, err = unix.MmapPtr(int(local.Fd()), 0, unsafe.Pointer(&memory[0]), uintptr(length), readWrite, unix.MAP_PRIVATE|unix.MAP_FIXED)
	if err != nil { // not every file system can
		unmapErr := unix.Munmap(memory)
		memory, release, err = readPrivately(file, length, capacity)
		return memory, release, errors.Join(unmapErr, err)
	}
	return memory, func() error { return unix.Munmap(memory) }, nil
}
