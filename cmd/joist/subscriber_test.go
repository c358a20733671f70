package main

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

// subscribe keeps a copy of a published table, and calls ended with it at the end of each epoch. The
// table says how many copies there are of each row. After an error, call subscribe again.
func subscribe(ctx context.Context, js jetstream.JetStream, subject string, ended func(epoch string, table map[string]int)) error {
	stream, err := js.StreamNameBySubject(ctx, subject)
	if err != nil {
		return err
	}
	consumer, err := js.OrderedConsumer(ctx, stream, jetstream.OrderedConsumerConfig{FilterSubjects: []string{subject}})
	if err != nil {
		return err
	}
	messages, err := consumer.Messages(jetstream.PullMaxMessages(32))
	if err != nil {
		return err
	}
	defer messages.Stop()

	var table map[string]int
	var position string
	for {
		message, err := messages.Next(jetstream.NextContext(ctx))
		if err != nil {
			return err
		}
		header := message.Headers()
		switch {
		case header.Get("Joist-Reset") != "":
			table = map[string]int{}
		case table == nil:
			continue // the stream has lost its start, and a snapshot follows
		case header.Get("Joist-Previous") != position:
			return errors.New("messages were missed")
		}
		for line := range strings.Lines(string(message.Data())) {
			var row map[string]json.RawMessage
			if err := json.Unmarshal([]byte(line), &row); err != nil {
				return err
			}
			change := map[string]int{"1": 1, "-1": -1}[string(row["change"])]
			delete(row, "change")
			delete(row, "epoch")
			key, _ := json.Marshal(row)
			table[string(key)] += change
			if table[string(key)] == 0 {
				delete(table, string(key))
			}
		}
		position = header.Get("Joist-Position")
		if header.Get("Joist-End") != "" {
			ended(header.Get("Joist-Epoch"), table)
		}
	}
}
