package bus

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Options says which server to use.
type Options struct {
	URL string // empty for a server inside this process, with no listening port
	Dir string // a scratch folder for that server
	Access
	Replicas int // how many servers of a cluster hold each stream; zero for one
	// Connected, if set, is called whenever the connection to an external server is made or lost.
	Connected func(bool)
}

// Bus is a connection to a server with JetStream.
type Bus struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	embedded *server.Server
	replicas int
	// permissionErr is the latest permission violation. The server reports it apart from the request,
	// which gets no reply.
	permissionErr atomic.Pointer[error]
}

const connectTimeout = 5 * time.Second

// Connect connects to the server, or starts one. A connection that breaks is made again, to any server of
// the cluster.
func Connect(ctx context.Context, options Options) (b *Bus, err error) {
	b = &Bus{replicas: 1}
	if options.URL == "" {
		err = b.embed(options.Dir)
	} else {
		err = b.dial(ctx, options)
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

func (b *Bus) embed(dir string) (err error) {
	if b.embedded, err = startEmbedded(dir); err != nil {
		return err
	}
	if err := b.connect("", nats.InProcessServer(b.embedded)); err != nil {
		return fmt.Errorf("reach the built-in NATS server: %w", err)
	}
	return nil
}

func (b *Bus) dial(ctx context.Context, options Options) error {
	b.replicas = max(options.Replicas, 1)
	settings, err := options.settings()
	if err != nil {
		return err
	}
	settings = append(settings, nats.MaxReconnects(-1), nats.ReconnectWait(250*time.Millisecond), nats.PingInterval(5*time.Second))
	if notify := options.Connected; notify != nil {
		settings = append(settings, nats.NoCallbacksAfterClientClose(),
			nats.DisconnectErrHandler(func(*nats.Conn, error) { notify(false) }), nats.ReconnectHandler(func(*nats.Conn) { notify(true) }))
	}
	if err := b.connect(options.URL, settings...); err != nil {
		return explainConnectError(options.URL, err)
	}
	err = b.retry(ctx, "reach JetStream at "+redact(options.URL), func(ctx context.Context) error {
		_, err := b.js.AccountInfo(ctx)
		if errors.Is(err, jetstream.ErrJetStreamNotEnabled) || errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) {
			return errors.New("the server has no JetStream for this account; start it with --jetstream")
		}
		return err
	})
	if err == nil && options.Connected != nil {
		options.Connected(true)
	}
	return err
}

func (b *Bus) connect(address string, settings ...nats.Option) (err error) {
	// Other errors reach the caller through the calls that they fail; the default handler would print them too.
	notePermissionErr := func(_ *nats.Conn, _ *nats.Subscription, err error) {
		if errors.Is(err, nats.ErrPermissionViolation) {
			b.permissionErr.Store(&err)
		}
	}
	if b.conn, err = nats.Connect(address, append(settings, nats.Name("joist"), nats.Timeout(connectTimeout), nats.ErrorHandler(notePermissionErr))...); err != nil {
		return err
	}
	b.js, err = jetstream.New(b.conn)
	return err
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
