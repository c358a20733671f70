package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/formats"
)

// publishFlags holds the flags of joist publish.
type publishFlags struct{ subject, url, encoding string }

func publishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish INPUT --subject SUBJECT",
		Short: "Send the interactions in a file to a NATS subject",
		Long: `Publish reads a file, a folder, a glob or standard input (-), and sends its interactions to a
JetStream subject, for an ingest stage that has the same subject. If no stream holds the subject,
it creates one. Nothing is sent unless all of the input can be read.`,
		Example: `  joist publish emails.txt --subject emails
  joist publish orders.csv --group order_id --members product --subject orders --nats-url nats://127.0.0.1:4222`,
		Args: argumentRange(1, 1),
	}
	var p publishFlags
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&p.subject, "subject", "", "The subject to send to")
	cmd.Flags().StringVar(&p.url, "nats-url", "", "The server (default $NATS_URL, or else "+nats.DefaultURL+")")
	addChoice(cmd, &p.encoding, "format", "How to write the messages", "json", "arrow")
	flags := ingestFlags(cmd)
	_ = cmd.MarkFlagRequired("subject") // it was declared above
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := bus.CheckSubject(p.subject, false); err != nil {
			return usageErrorf("%w", err)
		}
		batch, err := readInput(cmd, args[0], flags)
		if err != nil {
			return err
		}
		return p.send(cmd, &batch.Rows)
	}
	return cmd
}

func (p publishFlags) send(cmd *cobra.Command, rows *formats.Rows) error {
	ctx := cmd.Context()
	server, err := bus.Connect(ctx, bus.Options{URL: cmp.Or(p.url, os.Getenv("NATS_URL"), nats.DefaultURL), Access: bus.AccessFromEnvironment()})
	if err != nil {
		return errors.New(inPublishTerms(err.Error()))
	}
	defer server.Close()
	js := server.JetStream()
	stream, created, err := bus.EnsureStream(ctx, js, p.subject)
	if err != nil {
		return err
	}
	config := stream.CachedInfo().Config
	if created {
		printNotice(cmd, "created the stream %s for %s", config.Name, p.subject)
	}
	maxBytes := int(js.Conn().MaxPayload())
	if config.MaxMsgSize > 0 {
		maxBytes = min(maxBytes, int(config.MaxMsgSize))
	}
	encode := formats.EncodeJSON
	if p.encoding == "arrow" {
		encode = formats.EncodeArrow
	}
	// Encoding everything first finds a row that is too large before any has been sent.
	var payloads [][]byte
	for payload, err := range encode(rows, maxBytes) {
		if err != nil {
			return err
		}
		payloads = append(payloads, payload)
	}
	for sent, payload := range payloads {
		if _, err := js.Publish(ctx, p.subject, payload); err != nil {
			return fmt.Errorf("publish to %s, after %d of %d messages had been stored: %w", p.subject, sent, len(payloads), err)
		}
	}
	printNotice(cmd, "published to %s: interactions %s, messages %s", p.subject, humanize.Comma(int64(rows.Len())), humanize.Comma(int64(len(payloads))))
	return nil
}

// inPublishTerms rewords advice on a pipeline file's settings, since publish has a flag and the
// environment in their place.
func inPublishTerms(advice string) string {
	return strings.NewReplacer(
		", or remove it to use the built-in server", "", "nats.url", "--nats-url or NATS_URL",
		"nats.credentials", "NATS_CREDS", "nats.nkey", "NATS_NKEY", "nats.token", "NATS_TOKEN", "nats.user", "NATS_USER",
		"nats.password", "NATS_PASSWORD", "nats.cert", "NATS_CERT", "nats.key", "NATS_KEY", "nats.ca,", "NATS_CA,", "nats.ca ", "NATS_CA ",
	).Replace(advice)
}
