package bus

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// objectBytes and parallelUploads bound what is in flight, as the client sends an object without
	// waiting for the server.
	objectBytes     = 4 << 20
	parallelUploads = 4
	chunkBytes      = 512 << 10
	// inlineBytes is the size up to which bytes cost less inside a task than as an object.
	inlineBytes = 32 << 10
)

// Parcel is a blob reference: it names any number of bytes in the object store, and is small enough to go
// in a task. Its field names are JSON keys of the workers' protocol.
type Parcel struct {
	Name    string
	Objects int    `json:",omitempty"`
	Tail    []byte `json:",omitempty"` // follows the objects
}

func (p Parcel) object(index int) string { return fmt.Sprintf("%s.%d", p.Name, index) }

// Pack uploads what write writes, and returns a reference to it.
func (b *Board) Pack(ctx context.Context, write func(io.Writer) error) (Parcel, error) {
	if err := b.uploads.Acquire(ctx, 1); err != nil {
		return Parcel{}, err
	}
	defer b.uploads.Release(1)
	p := &parcelWriter{Parcel: Parcel{Name: rand.Text()}}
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
	put func(name string, data []byte) error
}

func (p *parcelWriter) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		fits := min(len(rest), objectBytes-len(p.Tail))
		p.Tail, rest = append(p.Tail, rest[:fits]...), rest[fits:]
		if len(p.Tail) == objectBytes {
			if err := p.flush(); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

func (p *parcelWriter) flush() error {
	err := p.put(p.object(p.Objects), p.Tail)
	p.Objects, p.Tail = p.Objects+1, p.Tail[:0]
	return err
}

func (b *Board) put(ctx context.Context, name string, data []byte) error {
	return b.queue.bus.write(ctx, "store a table in NATS", b.queue.run.objects(), func(ctx context.Context) error {
		store, err := b.openStore(ctx)
		if err != nil {
			return err
		}
		options := &jetstream.ObjectMetaOptions{ChunkSize: uint32(min(chunkBytes, b.queue.MaxPayload()))}
		_, err = store.Put(ctx, jetstream.ObjectMeta{Name: name, Opts: options}, bytes.NewReader(data))
		return err
	})
}

// Unpack returns a reader of a parcel's bytes, which downloads one object at a time.
func (b *Board) Unpack(ctx context.Context, parcel Parcel) io.Reader {
	var readers []io.Reader
	for index := range parcel.Objects {
		readers = append(readers, &lazyReader{fetch: func() ([]byte, error) { return b.get(ctx, parcel.object(index)) }})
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

// get waits for an object that seems to be missing, since the server that answers may lag.
func (b *Board) get(ctx context.Context, name string) (data []byte, err error) {
	err = b.queue.bus.retry(ctx, "fetch a table from NATS", func(ctx context.Context) error {
		store, err := b.openStore(ctx)
		if err != nil {
			return err
		}
		data, err = store.GetBytes(ctx, name) // which checks the object's SHA-256
		return err
	})
	return data, err
}

// Clear deletes every parcel's objects.
func (b *Board) Clear(ctx context.Context) error {
	return b.queue.bus.retry(ctx, "clear a NATS object store", func(ctx context.Context) error {
		stream, err := b.queue.bus.js.Stream(ctx, b.queue.run.objects())
		if err != nil {
			return err
		}
		return stream.Purge(ctx)
	})
}

func (b *Board) openStore(ctx context.Context) (_ jetstream.ObjectStore, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.store == nil {
		b.store, err = b.queue.bus.js.ObjectStore(ctx, b.queue.run.bucket())
	}
	return b.store, err
}
