package main

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/formats"
)

// publishFlags holds the flags of joist publish.
type publishFlags struct {
	subject, url, encoding string
	replicas               int
	again                  bool
}

func publishCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish INPUT --subject SUBJECT",
		Short: "Send the interactions in a file to a NATS subject",
		Long: `Publish reads a file, a folder, a glob or standard input (-), and sends its interactions to a
JetStream subject, for an ingest stage that has the same subject. If no stream holds the subject,
it creates one. Nothing is sent unless all of the input can be read.

It can be repeated safely: after a failure it sends only the rest, and a file that has been
published is not sent again unless --again is given.`,
		Example: `  joist publish emails.txt --subject emails
  joist publish orders.csv --group order_id --members product --subject orders --nats-url nats://127.0.0.1:4222`,
		Args: argumentRange(1, 1),
	}
	var p publishFlags
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&p.subject, "subject", "", "The subject to send to")
	cmd.Flags().StringVar(&p.url, "nats-url", "", "The server (default $NATS_URL, or else "+nats.DefaultURL+")")
	addChoice(cmd, &p.encoding, "format", "How to write the messages", "json", "arrow")
	cmd.Flags().BoolVar(&p.again, "again", false, "Send an input that has been published before, so that its rows count once more")
	cmd.Flags().IntVar(&p.replicas, "replicas", 1, "How many servers hold the stream, if it has to be created")
	flags := ingestFlags(cmd)
	_ = cmd.MarkFlagRequired("subject") // it was declared above
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := bus.CheckSubject(p.subject, false); err != nil {
			return usageErrorf("%w", err)
		}
		if p.replicas < 1 || p.replicas > 5 {
			return usageErrorf("--replicas must be from 1 to 5")
		}
		batch, err := readInput(cmd, args[0], flags)
		if err != nil {
			return err
		}
		return p.send(cmd, args[0], &batch.Rows)
	}
	return cmd
}

func (p publishFlags) send(cmd *cobra.Command, input string, rows *formats.Rows) error {
	ctx := cmd.Context()
	server, err := bus.Connect(ctx, bus.Options{URL: cmp.Or(p.url, os.Getenv("NATS_URL"), nats.DefaultURL), Access: bus.AccessFromEnvironment()})
	if err != nil {
		return errors.New(inPublishTerms(err.Error()))
	}
	defer server.Close()
	stream, err := p.stream(cmd, server.JetStream())
	if err != nil {
		return err
	}
	maxBytes := int(server.JetStream().Conn().MaxPayload())
	if limit := stream.CachedInfo().Config.MaxMsgSize; limit > 0 {
		maxBytes = min(maxBytes, int(limit))
	}
	// The same lines on standard input are more likely new events than a repeat.
	sending := bus.Sending{Subject: p.subject, Again: p.again || input == "-", Notice: func(text string) { printNotice(cmd, "%s", text) }}
	if sending.ID, err = inputID(input, rows); err != nil {
		return err
	}
	if sending.Payloads, err = p.encode(rows, maxBytes-bus.SendHeaderBytes); err != nil {
		return err
	}
	earlier, err := server.Send(ctx, stream, sending)
	messages, interactions := humanize.Comma(int64(len(sending.Payloads))), humanize.Comma(int64(rows.Len()))
	switch {
	case errors.Is(err, bus.ErrRecut):
		return fmt.Errorf("%w; to send the rest, use the --format and the server's limits of that time, or send all of it with --again", err)
	case err != nil:
		return fmt.Errorf("%w. The same command then sends the rest", err)
	case earlier == 0:
		printNotice(cmd, "published to %s: interactions %s, messages %s", p.subject, interactions, messages)
	case earlier < len(sending.Payloads):
		printNotice(cmd, "published the rest to %s: interactions %s, messages %s, of which %s were there already", p.subject, interactions, messages, humanize.Comma(int64(earlier)))
	default:
		printNotice(cmd, "sent nothing: this input has been published to %s already; --again sends it once more", p.subject)
	}
	return nil
}

func (p publishFlags) stream(cmd *cobra.Command, js jetstream.JetStream) (jetstream.Stream, error) {
	stream, created, err := bus.EnsureReplicatedStream(cmd.Context(), js, p.subject, p.replicas)
	if err != nil {
		return nil, errors.New(inPublishTerms(err.Error()))
	}
	config := stream.CachedInfo().Config
	if created {
		printNotice(cmd, "created the stream %s for %s", config.Name, p.subject)
	}
	if created && config.MaxBytes > 0 {
		printNotice(cmd, "the account demands a limit, so the stream takes %s at most", humanize.IBytes(uint64(config.MaxBytes)))
	}
	return stream, nil
}

// encode makes all the messages first, which finds a row that is too large before any has been sent.
func (p publishFlags) encode(rows *formats.Rows, maxBytes int) (payloads [][]byte, err error) {
	encode := formats.EncodeJSON
	if p.encoding == "arrow" {
		encode = formats.EncodeArrow
	}
	for payload, err := range encode(rows, maxBytes) {
		if err != nil {
			return nil, err
		}
		payloads = append(payloads, payload)
	}
	return payloads, nil
}

// inputID identifies an input by its rows and its name, without its folder. Two days' files may have the same rows.
func inputID(input string, rows *formats.Rows) (string, error) {
	hash := sha256.New()
	for payload, err := range formats.EncodeJSON(rows, math.MaxInt) {
		if err != nil {
			return "", err
		}
		hash.Write(payload)
	}
	return fmt.Sprintf("%x %s", hash.Sum(nil), filepath.Base(input)), nil
}

// inPublishTerms rewords advice on a pipeline file's settings, since publish has a flag and the
// environment in their place.
func inPublishTerms(advice string) string {
	return strings.NewReplacer(
		", or remove it to use the built-in server", "", "nats.url", "--nats-url or NATS_URL", "nats.replicas", "--replicas",
		"nats.credentials", "NATS_CREDS", "nats.nkey", "NATS_NKEY", "nats.token", "NATS_TOKEN", "nats.user", "NATS_USER",
		"nats.password", "NATS_PASSWORD", "nats.cert", "NATS_CERT", "nats.key", "NATS_KEY", "nats.ca,", "NATS_CA,", "nats.ca ", "NATS_CA ",
	).Replace(advice)
}
