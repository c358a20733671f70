package bus

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"unicode"

	"github.com/nats-io/nats.go/jetstream"
)

// CheckSubject reports a subject that NATS would refuse or misread. Only a reader may use wildcards.
func CheckSubject(subject string, wildcards bool) error {
	tokens := strings.Split(subject, ".")
	switch rest := slices.Index(tokens, ">"); {
	case slices.Contains(tokens, "") || strings.ContainsFunc(subject, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }):
		return fmt.Errorf("the subject %q must be words with dots between and no spaces, such as orders.placed", subject)
	case strings.HasPrefix(subject, "$") || tokens[0] == "_INBOX":
		return fmt.Errorf("the subject %q is one of the server's own; choose another", subject)
	case !wildcards && (rest >= 0 || slices.Contains(tokens, "*")):
		return fmt.Errorf("the subject %q has a wildcard, so nothing can be sent to it", subject)
	case rest >= 0 && rest != len(tokens)-1:
		return fmt.Errorf("the subject %q has > before its end", subject)
	}
	return nil
}

// FindStream returns the stream that keeps a subject's messages. Its error is
// jetstream.ErrStreamNotFound if there is none.
func FindStream(ctx context.Context, js jetstream.JetStream, subject string) (jetstream.Stream, error) {
	var names []string
	lister := js.StreamNames(ctx, jetstream.WithStreamListSubject(subject))
	for name := range lister.Name() {
		names = append(names, name)
	}
	switch {
	case lister.Err() != nil:
		return nil, fmt.Errorf("look for the stream of %s: %w", subject, lister.Err())
	case len(names) == 0:
		return nil, jetstream.ErrStreamNotFound
	case len(names) > 1:
		return nil, fmt.Errorf("the subject %s spans the streams %s; choose one that lies in a single stream", subject, strings.Join(names, ", "))
	}
	return js.Stream(ctx, names[0])
}

// EnsureStream is EnsureReplicatedStream for one replica.
func EnsureStream(ctx context.Context, js jetstream.JetStream, subject string) (stream jetstream.Stream, created bool, err error) {
	return EnsureReplicatedStream(ctx, js, subject, 1)
}

// EnsureReplicatedStream is FindStream, but if there is no stream it creates one, on the disks of so many
// servers. That has a limit on its size only if the account demands one.
func EnsureReplicatedStream(ctx context.Context, js jetstream.JetStream, subject string, replicas int) (stream jetstream.Stream, created bool, err error) {
	if stream, err = FindStream(ctx, js, subject); !errors.Is(err, jetstream.ErrStreamNotFound) {
		return stream, false, err
	}
	if stream, err = createStream(ctx, js, subject, replicas); err == nil {
		return stream, true, nil
	}
	if stream, findErr := FindStream(ctx, js, subject); findErr == nil { // another has made one meanwhile
		return stream, false, nil
	}
	return nil, false, err
}

func createStream(ctx context.Context, js jetstream.JetStream, subject string, replicas int) (stream jetstream.Stream, err error) {
	readable := strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
			return r
		}
		return '_'
	}, subject)
	name := fmt.Sprintf("%.64s_%08x", readable, crc32.ChecksumIEEE([]byte(subject)))
	// A full stream refuses new messages, where the default would drop old ones that may be unread.
	config := jetstream.StreamConfig{Name: name, Subjects: []string{subject}, Discard: jetstream.DiscardNew, Replicas: max(replicas, 1)}
	err = createWithinLimits(ctx, js, config.Replicas, subjectBytes, func(maxBytes int64) (err error) {
		config.MaxBytes = maxBytes
		stream, err = js.CreateStream(ctx, config)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("create a stream for %s: %w", subject, explainReplicas(err, config.Replicas))
	}
	return stream, nil
}

func explainReplicas(err error, replicas int) error {
	if code := errorCode(err); code == errNoPeers || code == errNotClustered {
		return fmt.Errorf("%w; it needs %d servers with room for it: start more, or lower nats.replicas", err, replicas)
	}
	return err
}
