package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/schemas"
)

// A board keeps bytes as a key-value store does: each chunk is the last message on a subject of its own. A
// bucket of JetStream's would need subjects that a worker may not publish to.

const (
	checksumHeader = "Joist-Checksum"
	chunkBytes     = 512 << 10
	// parallelChunks hides the time that one takes to reach the replicas.
	parallelChunks = 4
	// chunksInFlight bounds each direction, however many threads there are. A server drops a client for
	// which more than its max_pending bytes wait, by default 64 MiB.
	chunksInFlight = 16
	// inlineBlobBytes is the size up to which a blob lies in its name.
	inlineBlobBytes = 1 << 10
	inlinePrefix    = "="
)

// PutBlob stores bytes until DeleteBlobs or Clear, and returns their name, which need not be text.
func (b *Board) PutBlob(ctx context.Context, data []byte) (string, error) {
	if len(data) <= inlineBlobBytes {
		return inlinePrefix + string(data), nil
	}
	chunks := slices.Collect(slices.Chunk(data, b.chunkBytes()))
	name := fmt.Sprint(rand.Text()[:16], ":", len(chunks), ":", b.chunkBytes())
	return name, eachChunk(ctx, name, func(ctx context.Context, chunk string, index, _ int) error { return b.put(ctx, chunk, chunks[index]) })
}

// GetBlob fills data, which has the blob's length.
func (b *Board) GetBlob(ctx context.Context, name string, data []byte) error {
	inline, isInline := strings.CutPrefix(name, inlinePrefix)
	if isInline && len(inline) == len(data) {
		copy(data, inline)
		return nil
	}
	wrongLength := fmt.Errorf("%w: a blob in NATS does not have the %d bytes that were stored", schemas.ErrDamaged, len(data))
	if _, chunks, size := parseBlob(name); isInline || size <= 0 || chunks != (len(data)+size-1)/size {
		return wrongLength
	}
	return eachChunk(ctx, name, func(ctx context.Context, chunk string, index, size int) error {
		got, err := b.get(ctx, chunk)
		if err == nil && len(got) != min(size, len(data)-index*size) {
			return wrongLength
		}
		copy(data[index*size:], got)
		return err
	})
}

// DeleteBlobs frees the room of blobs, by replacing their chunks with empty ones.
func (b *Board) DeleteBlobs(ctx context.Context, names ...string) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(chunksInFlight)
	for _, name := range names {
		if !strings.HasPrefix(name, inlinePrefix) {
			group.Go(func() error {
				return eachChunk(ctx, name, func(ctx context.Context, chunk string, _, _ int) error { return b.put(ctx, chunk, nil) })
			})
		}
	}
	return group.Wait()
}

// parseBlob finds no chunks in a name that PutBlob did not give.
func parseBlob(name string) (id string, chunks, size int) {
	if _, err := fmt.Sscanf(strings.ReplaceAll(name, ":", " "), "%s %d %d", &id, &chunks, &size); err != nil {
		return "", 0, 0
	}
	return id, chunks, size
}

// eachChunk calls do for the chunks of a blob, several at once. All but the last have the size.
func eachChunk(ctx context.Context, name string, do func(ctx context.Context, chunk string, index, size int) error) error {
	id, chunks, size := parseBlob(name)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelChunks)
	for index := range chunks {
		group.Go(func() error { return do(ctx, chunkName(id, index), index, size) })
	}
	return group.Wait()
}

func chunkName(id string, index int) string { return id + "-" + strconv.Itoa(index) }

func (b *Board) chunkBytes() int { return min(chunkBytes, b.queue.MaxPayload()) }

func checksum(data []byte) string {
	return strconv.FormatUint(uint64(crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli))), 16)
}

func (b *Board) put(ctx context.Context, chunk string, data []byte) error {
	if err := b.uploads.Acquire(ctx, 1); err != nil {
		return err
	}
	defer b.uploads.Release(1)
	run := b.queue.run
	err := b.queue.bus.publish(ctx, run.data(), &nats.Msg{Subject: run.chunk(chunk), Header: nats.Header{checksumHeader: {checksum(data)}}, Data: data})
	if isFull(err) { // each run makes the stream anew, so its own limit is not the user's to raise
		return fmt.Errorf("JetStream has no room left in the stream %s, which gets at most a quarter of the account's free room: "+
			"raise the account's max_file, or turn max_bytes_required off", run.data())
	}
	return err
}

// get waits for a chunk that seems to be missing, since the server that answers may lag.
func (b *Board) get(ctx context.Context, chunk string) ([]byte, error) {
	if err := b.downloads.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer b.downloads.Release(1)
	var msg *jetstream.RawStreamMsg
	err := b.queue.bus.retry(ctx, "fetch a table from NATS", func(ctx context.Context) error {
		stream, err := b.dataStream(ctx)
		if err != nil {
			return err
		}
		if msg, err = stream.GetLastMsgForSubject(ctx, b.queue.run.chunk(chunk)); errors.Is(err, jetstream.ErrMsgNotFound) {
			return jetstream.ErrObjectNotFound // unlike the other, it is retried
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if msg.Header.Get(checksumHeader) != checksum(msg.Data) {
		return nil, fmt.Errorf("%w: bytes from NATS fail their checksum", schemas.ErrDamaged)
	}
	return msg.Data, nil
}

// Clear deletes every blob and parcel.
func (b *Board) Clear(ctx context.Context) error {
	return b.queue.bus.retry(ctx, "clear a NATS stream", func(ctx context.Context) error {
		stream, err := b.dataStream(ctx)
		if err != nil {
			return err
		}
		return stream.Purge(ctx)
	})
}

func (b *Board) createDataStream(ctx context.Context) error {
	bus, run := b.queue.bus, b.queue.run
	config := jetstream.StreamConfig{
		Name: run.data(), Subjects: []string{run.chunk("*")}, Replicas: bus.replicas,
		MaxMsgsPerSubject: 1, Discard: jetstream.DiscardNew, AllowDirect: true,
	}
	return bus.retry(ctx, "create a NATS stream", func(ctx context.Context) error {
		return createWithinLimits(ctx, bus.js, bus.replicas, tablesBytes, func(maxBytes int64) (err error) {
			config.MaxBytes = maxBytes
			_, err = bus.js.CreateStream(ctx, config)
			return err
		})
	})
}

func (b *Board) dataStream(ctx context.Context) (_ jetstream.Stream, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.data == nil {
		b.data, err = b.queue.bus.js.Stream(ctx, b.queue.run.data())
	}
	return b.data, err
}
