package bus

import (
	"bytes"
	"crypto/rand"
	"io"
	"slices"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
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
	for _, size := range []int{0, inlineBytes, inlineBytes + 1, objectBytes, 2*objectBytes + 1} {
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
	if err := board.Clear(t.Context()); err != nil || !must(board.queue.bus.isEmpty(t.Context(), board.queue.run.objects())) {
		t.Errorf("objects are left: %v", err)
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
		want = append(want, board.queue.run.rows(), board.queue.run.tasks(), board.queue.run.objects())
	}
	slices.Sort(want)
	if !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		t.Errorf("the streams are %q, want %q", got, want)
	}
}
