//go:build !linux && !darwin

package state

import "io"

func mapPrivately(file io.ReaderAt, length, capacity int) (memory []byte, release func() error, err error) {
	return readPrivately(file, length, capacity)
}
