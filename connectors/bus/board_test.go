package bus

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/schemas"
)

func openBoard(t *testing.T, url, pipeline string) *Board {
	t.Helper()
	b := must(Connect(t.Context(), Options{URL: url}))
	t.Cleanup(b.Close)
	board := must(b.OpenQueue(t.Context(), pipeline, func(Message) {})).Board()
	if err := board.Create(t.Context(), []string{"stage"}); err != nil {
		t.Fatal(err)
	}
	return board
}

func TestParcelsOfEverySize(t *testing.T) {
	board := openBoard(t, serve(t, &server.Options{}), "p")
	joined := board.queue.bus.JoinQueue("p", board.queue.Run()).Board()
	for _, size := range []int{0, inlineBytes, inlineBytes + 1, chunkBytes, 2*chunkBytes + 1} {
		sent := make([]byte, size)
		must(rand.Read(sent))
		parcel := must(board.Pack(t.Context(), func(w io.Writer) error {
			_, err := w.Write(sent)
			return err
		}))
		if got := must(io.ReadAll(joined.Unpack(t.Context(), parcel))); !bytes.Equal(got, sent) || len(parcel.Tail) > inlineBytes {
			t.Errorf("%d bytes came back as %d, and %d of them were inline", size, len(got), len(parcel.Tail))
		}
	}
	if err := board.Clear(t.Context()); err != nil || !must(board.queue.bus.isEmpty(t.Context(), board.queue.run.data())) {
		t.Errorf("chunks are left: %v", err)
	}
}

func TestBlobsOfEverySize(t *testing.T) {
	board := openBoard(t, serve(t, &server.Options{}), "p")
	joined := board.queue.bus.JoinQueue("p", board.queue.Run()).Board()
	for _, size := range []int{0, inlineBlobBytes, inlineBlobBytes + 1, chunkBytes, 5*chunkBytes + 1} {
		sent, got := make([]byte, size), make([]byte, size+1)
		must(rand.Read(sent))
		name := must(joined.PutBlob(t.Context(), sent))
		if err := board.GetBlob(t.Context(), name, got[:size]); err != nil || !bytes.Equal(got[:size], sent) {
			t.Errorf("%d bytes came back changed: %v", size, err)
		}
		if err := board.GetBlob(t.Context(), name, got); !errors.Is(err, schemas.ErrDamaged) {
			t.Errorf("%d bytes were read as one more: %v", size, err)
		}
		if err := joined.DeleteBlobs(t.Context(), name); err != nil {
			t.Fatal(err)
		}
	}
	if left := must(must(board.dataStream(t.Context())).Info(t.Context())).State.Bytes; left > inlineBlobBytes {
		t.Errorf("the deleted blobs take %d bytes", left)
	}
}

func TestManyReadersDoNotFloodTheConnection(t *testing.T) {
	board := openBoard(t, serve(t, &server.Options{MaxPending: 2 * chunksInFlight * chunkBytes}), "p")
	const size = parallelChunks * chunkBytes
	name := must(board.PutBlob(t.Context(), make([]byte, size)))
	var readers errgroup.Group
	for range 48 {
		readers.Go(func() error { return board.GetBlob(t.Context(), name, make([]byte, size)) })
	}
	err := readers.Wait()
	if drops := board.queue.bus.conn.Stats().Reconnects; err != nil || drops > 0 {
		t.Errorf("the server dropped the connection %d times: %v", drops, err)
	}
}

func TestFullJetStreamNamesTheLimitToRaise(t *testing.T) {
	const config = "no_auth_user: u\naccounts {A {users: [{user: u, password: p}], jetstream {max_file: 16MB, max_bytes_required: %t}}}"
	for _, required := range []bool{false, true} {
		options := must(server.ProcessConfigFile(fileWith(t, fmt.Appendf(nil, config, required))))
		_, err := openBoard(t, serve(t, options), "p").PutBlob(t.Context(), make([]byte, 20<<20))
		if err == nil || !strings.Contains(err.Error(), "no room left") || !strings.Contains(err.Error(), "raise the account's max_file") {
			t.Errorf("with max_bytes_required %t, got %v", required, err)
		}
	}
}

func TestDamagedBlobIsNotRead(t *testing.T) {
	board, data := openBoard(t, serve(t, &server.Options{}), "p"), make([]byte, 2*inlineBlobBytes)
	name := must(board.PutBlob(t.Context(), data))
	id, _, _ := parseBlob(name)
	msg := must(must(board.dataStream(t.Context())).GetLastMsgForSubject(t.Context(), board.queue.run.chunk(chunkName(id, 0))))
	msg.Data[7] ^= 1
	must(board.queue.bus.js.PublishMsg(t.Context(), &nats.Msg{Subject: msg.Subject, Header: nats.Header{checksumHeader: msg.Header[checksumHeader]}, Data: msg.Data}))
	if err := board.GetBlob(t.Context(), name, data); !errors.Is(err, schemas.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyAKilledRunOfThePipelineIsSwept(t *testing.T) {
	url := serve(t, &server.Options{})
	killed, living, foreign := openBoard(t, url, "p"), openBoard(t, url, "p"), openBoard(t, url, "p_2")
	killed.queue.bus.Close()
	foreign.queue.bus.Close()
	successor := openBoard(t, url, "p")
	var got, want []string
	for name := range successor.queue.bus.js.StreamNames(t.Context()).Name() {
		got = append(got, name)
	}
	for _, board := range []*Board{living, foreign, successor} {
		want = append(want, board.queue.run.rows(), board.queue.run.tasks(), board.queue.run.data())
	}
	slices.Sort(want)
	if !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		t.Errorf("the streams are %q, want %q", got, want)
	}
}
