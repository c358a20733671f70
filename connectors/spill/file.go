package spill

import (
	"errors"
	"fmt"
	"os"
)

// file is a temporary file that grows at its end.
type file struct {
	open  *os.File
	size  int64
	named bool // the system would not remove it while it is open
}

// create makes a file in a folder, or in the system's temporary one. Where it can, it removes the name at
// once, so that a process that is killed leaves nothing behind.
func create(folder string) (*file, error) {
	open, err := os.CreateTemp(folder, "input-")
	if err != nil {
		return nil, explain(err)
	}
	return &file{open: open, named: os.Remove(open.Name()) != nil}, nil
}

// explain does not wrap the cause, or a caller might take it for a missing or unfinished input.
func explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("keep input in a temporary file: %s; free some space, or raise --memory", err.Error())
}

func (f *file) Write(data []byte) (int, error) {
	n, err := f.open.Write(data)
	f.size += int64(n)
	return n, explain(err)
}

func (f *file) ReadAt(into []byte, offset int64) (int, error) {
	n, err := f.open.ReadAt(into, offset)
	return n, explain(err)
}

func (f *file) Close() error {
	err := f.open.Close()
	if f.named {
		err = errors.Join(err, os.Remove(f.open.Name()))
	}
	return err
}
