package inputfs

import (
	"context"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/joistflow/joist/connectors/spill"
)

// Pipe is an FS with one file, which holds all that has come from a pipe so far.
type Pipe struct {
	open    func() (io.Reader, error)
	once    sync.Once
	version string
	ended   chan struct{}

	mutex sync.Mutex
	data  *spill.Buffer
	err   error
}

// NewPipe returns a Pipe that calls open at the first Start.
func NewPipe(open func() (io.Reader, error)) *Pipe {
	return &Pipe{open: open, ended: make(chan struct{})}
}

// Start begins to read the pipe into a buffer, if no earlier call has. Unless follow is set, it waits for the end.
func (p *Pipe) Start(ctx context.Context, follow bool, buffer *spill.Buffer) error {
	p.once.Do(func() {
		p.version, p.data = strconv.FormatInt(time.Now().UnixNano(), 36), buffer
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
	if p.data != nil {
		file.Size = p.data.Size()
	}
	return file, p.err
}

func (p *Pipe) readAll() {
	defer close(p.ended)
	reader, err := p.open()
	if err == nil {
		_, err = io.Copy(p.data, reader)
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.err = err
}

// List returns nothing, as a pipe has no folders.
func (p *Pipe) List(context.Context, string) ([]Info, error) { return nil, nil }

// Open returns what has come so far.
func (p *Pipe) Open(context.Context, Info) (File, error) {
	return nopCloser{p.data}, nil
}
