package bus

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
)

// inlineBytes is the size up to which bytes cost less inside a task than as a chunk.
const inlineBytes = 32 << 10

// Parcel names bytes on a board that are written and read as a stream, and is small enough to go
// in a task. Its field names are JSON keys of the workers' protocol.
type Parcel struct {
	Name    string
	Objects int    `json:",omitempty"` // its chunks
	Tail    []byte `json:",omitempty"` // follows them
}

// Pack uploads what write writes, and returns a reference to it.
func (b *Board) Pack(ctx context.Context, write func(io.Writer) error) (Parcel, error) {
	p := &parcelWriter{Parcel: Parcel{Name: rand.Text()}, size: b.chunkBytes()}
	p.put = func(name string, data []byte) error { return b.put(ctx, name, data) }
	err := write(p)
	if err == nil && len(p.Tail) > min(inlineBytes, b.queue.MaxPayload()/2) {
		err = p.flush()
	}
	p.Tail = append([]byte(nil), p.Tail...) // a copy, so that the large buffer is freed
	return p.Parcel, err
}

type parcelWriter struct {
	Parcel
	size int
	put  func(name string, data []byte) error
}

func (p *parcelWriter) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		fits := min(len(rest), p.size-len(p.Tail))
		p.Tail, rest = append(p.Tail, rest[:fits]...), rest[fits:]
		if len(p.Tail) == p.size {
			if err := p.flush(); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

func (p *parcelWriter) flush() error {
	err := p.put(chunkName(p.Name, p.Objects), p.Tail)
	p.Objects, p.Tail = p.Objects+1, p.Tail[:0]
	return err
}

// Unpack returns a reader of a parcel's bytes, which downloads one chunk at a time.
func (b *Board) Unpack(ctx context.Context, parcel Parcel) io.Reader {
	var readers []io.Reader
	for index := range parcel.Objects {
		readers = append(readers, &lazyReader{fetch: func() ([]byte, error) { return b.get(ctx, chunkName(parcel.Name, index)) }})
	}
	return io.MultiReader(append(readers, bytes.NewReader(parcel.Tail))...)
}

type lazyReader struct {
	fetch   func() ([]byte, error)
	fetched *bytes.Reader
}

func (r *lazyReader) Read(into []byte) (int, error) {
	if r.fetched == nil {
		data, err := r.fetch()
		if err != nil {
			return 0, err
		}
		r.fetched = bytes.NewReader(data)
	}
	return r.fetched.Read(into)
}
