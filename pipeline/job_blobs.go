package pipeline

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"sync"

	"github.com/joistflow/joist/connectors/bus"
)

// Blobs keeps bytes for a job that cannot hold them in memory. It is safe for concurrent use.
type Blobs interface {
	// Put copies the data, and returns its name, which is short and need not be text.
	Put(ctx context.Context, data []byte) (name string, err error)
	// Get fills data, which has the blob's length.
	Get(ctx context.Context, name string, data []byte) error
	// Delete frees the room of blobs that nothing will read again.
	Delete(ctx context.Context, names ...string) error
}

// Blobs returns the job's store, which lasts until its Run returns. If the job has Workers, that is JetStream,
// and its Run and its pieces can read each other's blobs. Otherwise it is a temporary file.
func (j *Job) Blobs() Blobs { return j.blobs }

type boardBlobs struct{ board *bus.Board }

func (b boardBlobs) Put(ctx context.Context, data []byte) (string, error) {
	return b.board.PutBlob(ctx, data)
}

func (b boardBlobs) Get(ctx context.Context, name string, data []byte) error {
	return b.board.GetBlob(ctx, name, data)
}

func (b boardBlobs) Delete(ctx context.Context, names ...string) error {
	return b.board.DeleteBlobs(ctx, names...)
}

// fileBlobs keeps blobs in one file, which it makes for the first. A name is an offset and a length.
type fileBlobs struct {
	dir string

	mutex sync.Mutex
	file  *os.File
	size  int64
	// free has the offsets of deleted blobs, by length. Most that are deleted make way for one as long.
	free map[int64][]int64
}

func (f *fileBlobs) Put(_ context.Context, data []byte) (string, error) {
	offset, err := f.allocate(int64(len(data)))
	if err == nil {
		_, err = f.file.WriteAt(data, offset)
	}
	if err != nil {
		return "", fmt.Errorf("keep work on disk: %w; free some space, or raise --memory", err)
	}
	return string(binary.AppendVarint(binary.AppendVarint(nil, offset), int64(len(data)))), nil
}

func (f *fileBlobs) allocate(length int64) (offset int64, err error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	if f.file == nil {
		if f.file, err = os.CreateTemp(f.dir, "joist-blobs-"); err != nil {
			return 0, err
		}
		_ = os.Remove(f.file.Name()) // where an open file can be removed, a killed process leaves none
		f.free = map[int64][]int64{}
	}
	if free := f.free[length]; len(free) > 0 {
		f.free[length] = free[:len(free)-1]
		return free[len(free)-1], nil
	}
	f.size += length
	return f.size - length, nil
}

func placeOfBlob(name string) (offset, length int64) {
	offset, read := binary.Varint([]byte(name))
	length, _ = binary.Varint([]byte(name[max(read, 0):]))
	return offset, length
}

func (f *fileBlobs) Get(_ context.Context, name string, data []byte) error {
	offset, length := placeOfBlob(name)
	if length != int64(len(data)) {
		return fmt.Errorf("it asked for %d bytes of a blob that has %d", len(data), length)
	}
	if _, err := f.file.ReadAt(data, offset); err != nil {
		return fmt.Errorf("read work from disk: %w", err)
	}
	return nil
}

func (f *fileBlobs) Delete(_ context.Context, names ...string) error {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, name := range names {
		offset, length := placeOfBlob(name)
		f.free[length] = append(f.free[length], offset)
	}
	return nil
}

func (f *fileBlobs) close() {
	if f.file != nil {
		_ = f.file.Close()
		_ = os.Remove(f.file.Name())
	}
}
