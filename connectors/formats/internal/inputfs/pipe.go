package inputfs

import (
	"bytes"
	"context"
	"io"
	"strconv"
	"sync"
	"time"
)

// Pipe is an FS with one file, which holds in memory all that has come from a pipe so far.
type Pipe struct {
	open    func() (io.Reader, error)
	once    sync.Once
	version string
	ended   chan struct{}

	mutex sync.Mutex
	data  []byte
	err   error
}

// NewPipe returns a Pipe that calls open at the first Start.
func NewPipe(open func() (io.Reader, error)) *Pipe {
	return &Pipe{open: open, ended: make(chan struct{})}
}

// Start begins to read the pipe, if no earlier call has. Unless follow is set, it waits for the end.
func (p *Pipe) Start(ctx context.Context, follow bool) error {
	p.once.Do(func() {
		p.version = strconv.FormatInt(time.Now().UnixNano(), 36)
		go p.readAll()
	})
	if follow {
		return nil
	}
	select {
	case <-p.ended:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Stat describes what has come so far. The file is Final once the pipe has ended.
func (p *Pipe) Stat(_ context.Context, path string) (Info, error) {
	file := Info{Path: path, Version: p.version, Modified: time.Now()}
	select {
	case <-p.ended:
		file.Whole, file.Final = true, true
	default:
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	file.Size = int64(len(p.data))
	return file, p.err
}

func (p *Pipe) readAll() {
	defer close(p.ended)
	reader, err := p.open()
	if err == nil {
		_, err = io.Copy(p, reader)
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.err = err
}

// Write adds to the file.
func (p *Pipe) Write(data []byte) (int, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	// Doubling copies less than append's growth by a quarter.
	if len(p.data)+len(data) > cap(p.data) {
		p.data = append(make([]byte, 0, 2*len(p.data)+len(data)), p.data...)
	}
	p.data = append(p.data, data...)
	return len(data), nil
}

// List returns nothing, as a pipe has no folders.
func (p *Pipe) List(context.Context, string) ([]Info, error) { return nil, nil }

// Open returns what has come so far.
func (p *Pipe) Open(context.Context, Info) (File, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return nopCloser{bytes.NewReader(p.data)}, nil
}
