package bus

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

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
