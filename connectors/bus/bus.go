// Package bus carries messages between stages over NATS JetStream.
package bus

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Options says which server to use.
type Options struct {
	URL string // empty for a server inside this process, with no listening port
	Dir string // a scratch folder for that server
}

// Bus is a connection to a server with JetStream.
type Bus struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	embedded *server.Server
}

const connectTimeout = 5 * time.Second

// Connect reaches the server, or starts one.
func Connect(ctx context.Context, options Options) (*Bus, error) {
	b := &Bus{}
	// Errors reach the caller through the calls that they fail; the default handler would print them too.
	settings := []nats.Option{nats.Name("joist"), nats.Timeout(connectTimeout), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})}
	if options.URL == "" {
		embedded, err := startEmbedded(options.Dir)
		if err != nil {
			return nil, err
		}
		b.embedded = embedded
		settings = append(settings, nats.InProcessServer(embedded))
	}
	if err := b.dial(ctx, options.URL, settings); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Bus) dial(ctx context.Context, address string, settings []nats.Option) (err error) {
	if b.conn, err = nats.Connect(address, settings...); err != nil {
		if parse, ok := errors.AsType[*url.Error](err); ok {
			err = parse.Err // its text would repeat the address, password and all
		}
		return fmt.Errorf("cannot reach NATS at %s: %w; check nats.url, or remove it to use the built-in server", redact(address), err)
	}
	if b.js, err = jetstream.New(b.conn); err != nil {
		return fmt.Errorf("open JetStream: %w", err)
	}
	if b.embedded != nil {
		return nil
	}
	if _, err := b.js.AccountInfo(ctx); err != nil {
		return fmt.Errorf("NATS at %s has no JetStream for this account: %w; start the server with --jetstream", redact(address), err)
	}
	return nil
}

func startEmbedded(dir string) (*server.Server, error) {
	embedded, err := server.NewServer(&server.Options{
		DontListen: true, NoSigs: true, NoLog: true, NoSystemAccount: true,
		JetStream: true, StoreDir: dir, JetStreamMaxMemory: 1 << 30, JetStreamMaxStore: 1 << 30,
	})
	if err != nil {
		return nil, fmt.Errorf("start the built-in NATS server: %w", err)
	}
	embedded.Start()
	if !embedded.ReadyForConnections(connectTimeout) || !embedded.JetStreamEnabled() {
		embedded.Shutdown()
		return nil, fmt.Errorf("the built-in NATS server did not start; check that %s is writable and has space", dir)
	}
	return embedded, nil
}

// redact drops users, passwords and tokens from a list of server addresses.
func redact(addresses string) string {
	list := strings.Split(addresses, ",")
	for i, address := range list {
		if at := strings.LastIndex(address, "@"); at >= 0 {
			list[i] = address[at+1:]
		}
	}
	return strings.Join(list, ",")
}

// JetStream returns the connection's JetStream API.
func (b *Bus) JetStream() jetstream.JetStream { return b.js }

// Close ends the connection, and the server if it is this process's own.
func (b *Bus) Close() {
	if b.conn != nil {
		b.conn.Close()
	}
	if b.embedded != nil {
		b.embedded.Shutdown()
		b.embedded.WaitForShutdown()
	}
}
