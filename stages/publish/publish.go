// Package publish is the stage that sends each committed epoch's changes to a NATS subject.
//
// The lake is the outbox. The subject's last message says how far publishing got, and what is missing
// is read from the lake: the rest of a half-sent epoch, and then each later one. If the lake cannot tell
// what subscribers hold, a snapshot resets them. Each message names the stream sequence that it expects
// to follow, so the server stores none twice, however late it is repeated.
//
// An epoch costs a comparison of the files in which it differs from the one before (lake.Lake.Changes),
// and a round trip for each message.
package publish

import (
	"slices"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "publish",
		Summary: "Send each committed epoch's changes to a NATS subject.",
		Doc: "A subscriber that applies the changes holds exactly the table of the stage in `from`, which is saved for this. " +
			"The stage has no table of its own. A message has its input's columns, and then those below. See [Publishing results](publish.md).",
		Inputs: []pipeline.Port{{}},
		Options: []pipeline.Option{
			{Name: "subject", Kind: pipeline.Text, Required: true, Doc: "Where to send, on the server at `nats.url`. A stream is created for it if there is none."},
			{Name: "format", Kind: pipeline.Text, Default: "json", Choices: []string{"json", "arrow"}, Doc: "Whether a message is JSON Lines or an Arrow IPC stream."},
		},
		Output:  schemas.Schema{Name: "published", Version: 1, Fields: addedFields()},
		NewSink: newSink,
	}
}

func addedFields() []schemas.Field {
	return []schemas.Field{
		{Name: lake.ChangeColumn, Kind: schemas.Int, Doc: "1 for a row that came, and -1 for one that went."},
		{Name: stageutil.EpochColumn, Kind: schemas.Int, Doc: "The epoch in which it did."},
	}
}

func newSink(node *pipeline.Node) (pipeline.Sink, error) {
	subject, input := node.Text("subject"), node.Inputs[0]
	if err := bus.CheckSubject(subject, false); err != nil {
		return pipeline.Sink{}, node.Errorf("subject", "%v", err)
	}
	if !node.HasServer() {
		return pipeline.Sink{}, node.Errorf("subject", "a subject needs nats.url, as nothing else can reach the built-in server")
	}
	if source := readerOf(subject, input); source != nil {
		return pipeline.Sink{}, node.Errorf("subject", "%s reads %s, so the results would come back as input; choose another subject", source.ID, subject)
	}
	for _, field := range addedFields() {
		if input.Output().Index(field.Name) >= 0 || slices.Contains(input.Partitions(), field.Name) {
			return pipeline.Sink{}, node.Errorf("from", "%s has a column named %s, which publish adds", input.ID, field.Name)
		}
	}
	p := &publisher{subject: subject, table: input.ID, id: node.ID, replicas: node.Replicas(), format: jsonFormat()}
	if node.Text("format") == "arrow" {
		p.format = arrowFormat()
	}
	return pipeline.Sink{Destination: subject, Send: p.send}, nil
}

// readerOf returns a source, from node upstream, that would read the subject's messages.
func readerOf(subject string, node *pipeline.Node) *pipeline.Node {
	if filter := stageutil.SourceSubject(node); filter != "" && server.SubjectsCollide(filter, subject) {
		return node
	}
	for _, input := range node.Inputs {
		if source := readerOf(subject, input); source != nil {
			return source
		}
	}
	return nil
}
