package stages_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/ingest"
)

func serveAndPublish(t *testing.T, dir string, port int, message string) *server.Server {
	t.Helper()
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: port, JetStream: true, StoreDir: dir, NoLog: true, NoSigs: true})
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	conn, err := nats.Connect(s.ClientURL())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_, createErr := conn.Request("$JS.API.STREAM.CREATE.orders", []byte(`{"name": "orders", "subjects": ["orders"]}`), time.Minute)
	if _, err := conn.Request("orders", []byte(message), time.Minute); err != nil || createErr != nil {
		t.Fatal(createErr, err)
	}
	return s
}

func TestSubjectFollowerOutlastsARestart(t *testing.T) {
	t.Parallel() // it mostly waits
	p, dir := newProject(t), t.TempDir()
	p.lake = true
	first := serveAndPublish(t, dir, server.RANDOM_PORT, `["a", "b"]`)
	port := first.Addr().(*net.TCPAddr).Port
	stageList := fmt.Sprintf("- {id: in, type: ingest, subject: orders}\nnats: {url: %q}\nfollow: {every: 20ms}", first.ClientURL())
	built, err := p.build(stageList)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	events, done := make(chan pipeline.Event, 1000), make(chan error, 1)
	go func() {
		done <- built.Run(ctx, pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) { events <- event }})
	}()
	await := func(kind pipeline.EventKind) pipeline.Event {
		t.Helper()
		for {
			select {
			case err := <-done:
				t.Fatalf("the follower ended: %v", err)
			case event := <-events:
				if event.Kind == kind {
					return event
				}
			}
		}
	}
	await(pipeline.Committed)
	first.Shutdown()
	first.WaitForShutdown()
	expectNotice(t, outcome{events: []pipeline.Event{await(pipeline.Notice)}}, "cannot read orders for now")
	serveAndPublish(t, dir, port, `["b", "c"]`)
	if rows := await(pipeline.Committed).Rows; rows != 1 {
		t.Errorf("the epoch after the restart has %d rows, want 1", rows)
	}
	stop()
	if err := <-done; err != nil && !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	sameRows(t, p.run(stageList).rows("in", "members"), []string{"a b", "b c"})
}

func TestSubjectsAndStandardInputAreUnrepeatable(t *testing.T) {
	for input, want := range map[string]bool{"subject: orders": true, "path: '-'": true, "path: in.txt": false} {
		got, watched := !want, ingest.Spec()
		watched.Type = "watched"
		watched.New = func(node *pipeline.Node) (pipeline.Stage, error) {
			stage, err := ingest.Spec().New(node)
			got = stage.Unrepeatable
			return stage, err
		}
		p := newProject(t)
		p.extra = []pipeline.Spec{watched}
		if _, err := p.build("- {id: in, type: watched, " + input + "}\nnats: {url: 'nats://127.0.0.1:4222'}"); err != nil || got != want {
			t.Errorf("%s: got %t, %v; want %t", input, got, err, want)
		}
	}
}
