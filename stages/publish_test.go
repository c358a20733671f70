package stages_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline"
)

// outlet is a project that publishes the stage "t" to the subject "out", on a server of its own.
type outlet struct {
	*project
	js     jetstream.JetStream
	stream jetstream.Stream
	lines  []string
}

const (
	facetsOut = "- {id: in, type: ingest, path: in.txt, format: groups}\n- {id: t, type: reduce, from: in}\n"
	publishT  = "- {id: out, type: publish, from: t, subject: out}\n"
)

func newOutlet(t *testing.T, config jetstream.StreamConfig) *outlet {
	t.Helper()
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoLog: true, NoSigs: true})
	o := &outlet{project: newProject(t)}
	o.check(err)
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	conn, err := nats.Connect(s.ClientURL())
	o.check(err)
	t.Cleanup(conn.Close)
	o.lake = true
	o.js, _ = jetstream.New(conn) // only options can fail
	o.configure(config)
	return o
}

func (o *outlet) check(err error) {
	o.t.Helper()
	if err != nil {
		o.t.Fatal(err)
	}
}

func (o *outlet) configure(config jetstream.StreamConfig) {
	o.t.Helper()
	var err error
	config.Name = "out"
	o.stream, err = o.js.CreateOrUpdateStream(o.t.Context(), config)
	o.check(err)
}

func (o *outlet) yaml(stageList string) string {
	return stageList + fmt.Sprintf("nats: {url: %q}\n", o.js.Conn().ConnectedUrl())
}

// grow adds groups, half of which swallow an earlier one.
func (o *outlet) grow(groups int) {
	for range groups {
		n := len(o.lines)
		o.lines = append(o.lines, fmt.Sprintf("a%d b%d%s\n", n/2, n/2, strings.Repeat(" é\\", n%2)))
	}
	o.write("in.txt", strings.Join(o.lines, ""))
}

func (o *outlet) messages() (messages []*jetstream.RawStreamMsg) {
	o.t.Helper()
	info, err := o.stream.Info(o.t.Context())
	o.check(err)
	for sequence := max(info.State.FirstSeq, 1); sequence <= info.State.LastSeq; sequence++ {
		message, err := o.stream.GetMsg(o.t.Context(), sequence)
		if !errors.Is(err, jetstream.ErrMsgNotFound) {
			o.check(err)
			messages = append(messages, message)
		}
	}
	return messages
}

// addRows adds JSON Lines to a count of rows, each as often as its change says.
func (o *outlet) addRows(table map[string]int, lines []byte, epoch string) {
	o.t.Helper()
	for line := range bytes.Lines(lines) {
		row := map[string]any{"change": 1.0}
		o.check(json.Unmarshal(line, &row))
		if epoch != "" && fmt.Sprint(row["epoch"]) != epoch {
			o.t.Fatalf("a message of epoch %s has the row %s", epoch, line)
		}
		change := int(row["change"].(float64))
		delete(row, "change")
		delete(row, "epoch")
		key := fmt.Sprintf("%#v", row)
		table[key] += change
		if table[key] < 0 {
			o.t.Fatalf("a row went that had not come: %s", line)
		}
	}
	maps.DeleteFunc(table, func(_ string, copies int) bool { return copies == 0 })
}

// sends runs the stages, and checks that a new subscriber gets the table. The stream must hold these ends
// of epochs, where * stands for the start of a snapshot.
func (o *outlet) sends(stageList, ends string) outcome {
	o.t.Helper()
	result := o.run(o.yaml(stageList))
	var got map[string]int
	var position, snapshot, rows string
	var seen []string
	for _, message := range o.messages() {
		header, lines := message.Header, message.Data
		if header.Get("Joist-Reset") != "" {
			got, seen, snapshot = map[string]int{}, append(seen, "*"), strconv.FormatUint(message.Sequence, 10)
		} else if got == nil {
			continue
		} else if header.Get("Joist-Previous") != position || header.Get("Joist-Snapshot") != snapshot {
			o.t.Fatalf("message %d does not follow %s: %v", message.Sequence, position, header)
		}
		if header.Get("Content-Type") != "application/jsonl" {
			reader, err := ipc.NewReader(bytes.NewReader(lines))
			o.check(err)
			var text bytes.Buffer
			for reader.Next() {
				o.check(array.RecordToJSON(reader.RecordBatch(), &text))
			}
			lines = text.Bytes()
		}
		o.addRows(got, lines, header.Get("Joist-Epoch"))
		position, rows = header.Get("Joist-Position"), header.Get("Joist-Rows")
		if header.Get("Joist-End") != "" {
			seen = append(seen, header.Get("Joist-Epoch"))
		}
	}
	want, table := map[string]int{}, result.table("t")
	var lines []byte
	for row := range table.Len() {
		lines = append(table.AppendJSON(lines, row), '\n')
	}
	o.addRows(want, lines, "")
	if !maps.Equal(got, want) || rows != strconv.Itoa(table.Len()) || strings.Join(seen, " ") != ends {
		o.t.Fatalf("got %d rows, said to be %s, by the epochs %v; want %d by %s\n%s", len(got), rows, seen, len(want), ends, result.notices())
	}
	return result
}

func TestPublishSendsEachEpochsChanges(t *testing.T) {
	for _, format := range []string{"json", "arrow"} {
		for _, save := range []string{"true", "changes"} {
			t.Run(format+" "+save, func(t *testing.T) {
				o := newOutlet(t, jetstream.StreamConfig{MaxMsgSize: 2000})
				stageList := strings.Replace(facetsOut, "from: in", "from: in, save: "+save, 1) +
					strings.Replace(publishT, "}", ", format: "+format+"}", 1) + "lake: {keep_epochs: 1, snapshot_every: 2}\n"
				o.grow(101)
				o.sends(stageList, "* 1")
				o.sends(stageList, "* 1")
				ends := "* 1"
				for epoch := 2; epoch <= 4; epoch++ {
					o.grow(2)
					ends += " " + strconv.Itoa(epoch)
					events := o.sends(stageList, ends).events
					if last := events[len(events)-1]; last.Kind != pipeline.Published || last.Epoch != int64(epoch) || last.Rows != 3 {
						t.Fatalf("the last event is %+v, want 3 changes published", last)
					}
				}
				o.write("in.txt", strings.Join(o.lines, "")+o.lines[0]) // an epoch that changes no facet
				o.sends(stageList, "* 1 2 3 4 5")
				o.write("in.txt", "z\n")
				o.sends(stageList, "* 1 2 3 4 5 6")
			})
		}
	}
}

func TestPublishKeepsNullsRepeatsAndPartitions(t *testing.T) {
	for _, format := range []string{"json", "arrow"} {
		o := newOutlet(t, jetstream.StreamConfig{})
		stageList := "- {id: in, type: ingest, path: in.csv}\n- {id: t, type: window, from: in, every: 10}\n" + strings.Replace(publishT, "}", ", format: "+format+"}", 1)
		text := "members,time,weight\na;b,1,0.5\na;b,1,0.5\nb;c,12,2\n"
		o.write("in.csv", text)
		o.sends(stageList, "* 1")
		o.write("in.csv", text+"a;b,1,0.5\nc;d,25,1\n")
		o.sends(stageList, "* 1 2")
		want := `{"members":["a","b"],"time":1,"weight":0.5,"group":null,"window":0,"change":1,"epoch":1}`
		if first := string(o.messages()[0].Data); format == "json" && !strings.HasPrefix(first, want+"\n") {
			t.Errorf("got %s, want %s first", first, want)
		}
	}
}

func TestPublishGoesOnWhereItStopped(t *testing.T) {
	full := jetstream.StreamConfig{MaxMsgSize: 1000, Discard: jetstream.DiscardNew}
	o := newOutlet(t, full)
	for _, ends := range []string{"* 1", "* 1 2"} { // within a snapshot, and within changes
		o.grow(61)
		for range 3 {
			full.MaxMsgs = int64(len(o.messages()) + 2)
			o.configure(full)
			o.refuses(o.yaml(facetsOut+publishT), "stage out", "raise the limits of the stream out")
		}
		o.configure(jetstream.StreamConfig{MaxMsgSize: 1200}) // the rest is cut in other places
		o.sends(facetsOut+publishT, ends)
	}
}

func TestPublishCatchesUpFromTheLake(t *testing.T) {
	o := newOutlet(t, jetstream.StreamConfig{})
	unpublished := func(epochs int, settings string) {
		for range epochs {
			o.grow(3)
			o.run(facetsOut + settings)
		}
	}
	unpublished(2, "")
	o.sends(facetsOut+publishT, "* 2")
	unpublished(2, "")
	o.sends(facetsOut+publishT, "* 2 3 4")

	o.check(o.stream.DeleteMsg(t.Context(), 3)) // as when the server is restored from an older copy
	o.sends(facetsOut+publishT, "* 2 3 4")

	unpublished(2, "lake: {keep_epochs: 2}")
	expectNotice(t, o.sends(facetsOut+publishT, "* 2 3 4 * 6"), "epoch 4, which the lake no longer keeps")

	unpublished(1, "")
	o.check(os.RemoveAll(filepath.Join(o.dir, "lake", "t", "epoch=6")))
	expectNotice(t, o.sends(facetsOut+publishT, "* 2 3 4 * 6 * 7"), "is missing")
}

func TestPublishStaysExactWhenThePipelineChanges(t *testing.T) {
	o := newOutlet(t, jetstream.StreamConfig{})
	o.grow(9)
	o.sends(facetsOut+publishT, "* 1")

	o.check(os.RemoveAll(filepath.Join(o.dir, "lake")))
	o.grow(2)
	expectNotice(t, o.sends(facetsOut+publishT, "* 1 * 1"), "another table, lake or format")

	filtered := "- {id: in, type: ingest, path: in.txt, format: groups}\n- {id: t, type: filter, from: in, min_size: 3}\n"
	expectNotice(t, o.sends(filtered+publishT, "* 1 * 1 * 2"), "columns have changed")
	o.sends(strings.Replace(filtered, "min_size: 3", "max_size: 2, save: changes", 1)+publishT, "* 1 * 1 * 2 3")
	emptied := strings.Replace(filtered, "min_size: 3", "min_size: 9", 1)
	o.sends(emptied+publishT, "* 1 * 1 * 2 3 4")
	o.sends(emptied+strings.Replace(publishT, "}", ", format: arrow}", 1), "* 1 * 1 * 2 3 4 * 4")
}

func TestPublishReplacesATrimmedSnapshot(t *testing.T) {
	for _, config := range []jetstream.StreamConfig{{MaxMsgs: 3}, {MaxMsgsPerSubject: 3}} {
		o := newOutlet(t, config)
		for _, ends := range []string{"* 1", "* 1 2", "* 1 2 3", "* 4", "* 4 5"} {
			o.grow(3)
			o.sends(facetsOut+publishT, ends)
		}
		config.MaxMsgSize = 1000
		o.configure(config)
		o.grow(100)
		if notices := o.run(o.yaml(facetsOut + publishT)).notices(); strings.Count(notices, "too small for the whole table") != 1 {
			t.Errorf("got the notices %s", notices)
		}
	}
}

func TestIdleFollowerRefillsAPurgedSubject(t *testing.T) {
	t.Parallel()
	o := newOutlet(t, jetstream.StreamConfig{})
	o.grow(5)
	built, err := o.build(o.yaml(facetsOut + publishT))
	o.check(err)
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	var epochs []int64
	err = built.Run(ctx, pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) {
		if event.Kind == pipeline.Published {
			epochs = append(epochs, event.Epoch)
		}
		if event.Kind == pipeline.Published && len(epochs) == 2 {
			stop()
		} else if event.Kind == pipeline.Published {
			time.AfterFunc(time.Second, func() { _ = o.stream.Purge(ctx) }) // if this fails, nothing more is published
		}
	}})
	if !errors.Is(err, context.Canceled) || !slices.Equal(epochs, []int64{1, 1}) {
		t.Fatalf("got %v after the epochs %v", err, epochs)
	}
	o.sends(facetsOut+publishT, "* 1")
}

func TestPublishRefusesWhatCannotBeExact(t *testing.T) {
	o := newOutlet(t, jetstream.StreamConfig{})
	o.grow(3)
	o.refuses(facetsOut+publishT, "needs nats.url")
	for stageList, phrase := range map[string]string{
		facetsOut + "- {id: out, type: publish, from: t, subject: out.*}\n":                      "has a wildcard",
		facetsOut + "- {id: out, type: publish, subject: out}\n":                                 "reads one stage of any type",
		facetsOut + "- {id: out, type: publish, from: t, subject: out, save: true}\n":            "no table of its own",
		facetsOut + publishT + "- {id: again, type: publish, from: in, subject: out}\n":          "out sends to out too",
		facetsOut + publishT + "- {id: more, type: stats, from: out}\n":                          "which has no table",
		"- {id: t, type: ingest, path: in.txt, save: false}\n" + publishT:                        `remove "save: false"`,
		"- {id: in, type: ingest, subject: '>'}\n- {id: t, type: reduce, from: in}\n" + publishT: "would come back as input",
	} {
		o.refuses(o.yaml(stageList), phrase)
	}
	o.lake = false
	o.refuses(o.yaml(facetsOut+publishT), "it needs a lake")
	o.lake = true

	o.sends(facetsOut+publishT, "* 1")
	o.refuses(o.yaml(facetsOut+"- {id: other, type: publish, from: in, subject: out}\n"), `holds the results of the stage "out"`)
	_, err := o.js.Publish(t.Context(), "out", []byte("{}"))
	o.check(err)
	o.refuses(o.yaml(facetsOut+publishT), "message 2 of the stream out is not from a publish stage")

	for phrase, config := range map[string]jetstream.StreamConfig{
		"retention: limits": {Retention: jetstream.InterestPolicy},
		"subject_transform": {SubjectTransform: &jetstream.SubjectTransformConfig{Source: "out", Destination: "elsewhere"}},
		"no_ack":            {NoAck: true},
		"max_msg_size":      {MaxMsgSize: 800},
	} {
		o.check(o.js.DeleteStream(t.Context(), "out"))
		o.configure(config)
		o.refuses(o.yaml(facetsOut+publishT), phrase)
	}
}
