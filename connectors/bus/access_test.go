package bus

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// must is for steps that only a broken machine fails.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func serve(t *testing.T, options *server.Options) (url string) {
	t.Helper()
	options.Host, options.Port, options.NoSigs, options.NoLog = "127.0.0.1", server.RANDOM_PORT, true, true
	options.JetStream, options.StoreDir, options.AuthTimeout, options.TLSTimeout = true, t.TempDir(), 30, 30
	s := must(server.NewServer(options))
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	return "nats://" + s.Addr().String()
}

func fileWith(t *testing.T, contents []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, contents, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// expect opens a queue, and checks for an error with the phrase, or for none if that is empty.
func expect(t *testing.T, options Options, phrase string) {
	t.Helper()
	b, err := Connect(t.Context(), options)
	if err == nil {
		defer b.Close()
		_, err = b.OpenQueue(t.Context(), "p", func(Message) {})
	}
	if (err == nil) != (phrase == "") || err != nil && (!strings.Contains(err.Error(), phrase) || strings.Contains(err.Error(), "s3cret")) {
		t.Errorf("got %v, want %q and no secret", err, phrase)
	}
}

const refused = "refused the credentials"

func TestTokenAndPassword(t *testing.T) {
	url := serve(t, &server.Options{Authorization: "s3cret"})
	expect(t, Options{URL: url, Access: Access{Token: "s3cret"}}, "")
	expect(t, Options{URL: url, Access: Access{Token: "s3cret2"}}, refused)
	expect(t, Options{URL: url}, refused)
	expect(t, Options{URL: url, Access: Access{Token: "s3cret"}, Replicas: 3}, "lower nats.replicas")
	expect(t, Options{URL: url, Access: Access{NKey: "s3cret"}}, "cannot read the NKey file")

	limited := &server.Permissions{Publish: &server.SubjectPermission{Allow: []string{"$JS.API.INFO"}}}
	url = serve(t, &server.Options{Users: []*server.User{{Username: "u", Password: "s3cret"}, {Username: "limited", Password: "s3cret", Permissions: limited}}})
	expect(t, Options{URL: url, Access: Access{User: "u", Password: "s3cret"}}, "")
	expect(t, Options{URL: url, Access: Access{User: "limited", Password: "s3cret"}}, "give this user the permissions")
	expect(t, Options{URL: strings.Replace(url, "//", "//u:s3cret2@", 1)}, refused)
	expect(t, Options{URL: strings.Replace(url, "//", "//u:s3cret/%zz@", 1)}, "not a URL")
}

func TestNKey(t *testing.T) {
	known, unknown := must(nkeys.CreateUser()), must(nkeys.CreateUser())
	url := serve(t, &server.Options{Nkeys: []*server.NkeyUser{{Nkey: must(known.PublicKey())}}})
	expect(t, Options{URL: url, Access: Access{NKey: fileWith(t, must(known.Seed()))}}, "")
	expect(t, Options{URL: url, Access: Access{NKey: fileWith(t, must(unknown.Seed()))}}, refused)
	expect(t, Options{URL: url, Access: Access{NKey: fileWith(t, []byte("s3cret"))}}, "holds no seed")
}

func TestCredentialsFile(t *testing.T) {
	operator, account, system := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount())
	resolver := &server.MemAccResolver{}
	for _, keys := range []nkeys.KeyPair{account, system} {
		claims := jwt.NewAccountClaims(must(keys.PublicKey()))
		if keys == account {
			claims.Limits.DiskStorage = jwt.NoLimit
		}
		if err := resolver.Store(claims.Subject, must(claims.Encode(operator))); err != nil {
			t.Fatal(err)
		}
	}
	url := serve(t, &server.Options{TrustedKeys: []string{must(operator.PublicKey())}, AccountResolver: resolver, SystemAccount: must(system.PublicKey())})
	signedBy := func(issuer nkeys.KeyPair) Access {
		user := must(nkeys.CreateUser())
		token := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(issuer))
		return Access{Credentials: fileWith(t, must(jwt.FormatUserConfig(token, must(user.Seed()))))}
	}
	expect(t, Options{URL: url, Access: signedBy(account)}, "")
	expect(t, Options{URL: url, Access: signedBy(must(nkeys.CreateAccount()))}, refused)
}

// selfSigned returns the files of a certificate for loopback that is its own authority.
func selfSigned(t *testing.T) (cert, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	template := &x509.Certificate{
		IsCA: true, BasicConstraintsValid: true, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour),
	}
	signed := must(x509.CreateCertificate(rand.Reader, template, template, must(public, err), private))
	return fileWith(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})),
		fileWith(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))}))
}

func TestTLS(t *testing.T) {
	cert, key := selfSigned(t)
	other, _ := selfSigned(t)
	config := must(server.GenTLSConfig(&server.TLSConfigOpts{CertFile: cert, KeyFile: key, CaFile: cert, Verify: true}))
	config.MaxVersion = tls.VersionTLS12 // in which a client without a certificate hears why during the handshake
	url := serve(t, &server.Options{TLSConfig: config, TLSVerify: true})
	expect(t, Options{URL: url, Access: Access{CA: cert, Cert: cert, Key: key}}, "")
	expect(t, Options{URL: url, Access: Access{CA: other, Cert: cert, Key: key}}, "is not trusted")
	expect(t, Options{URL: url}, "is not trusted")
	expect(t, Options{URL: url, Access: Access{CA: cert}}, "check nats.cert and nats.key")
	expect(t, Options{URL: serve(t, &server.Options{}), Access: Access{CA: cert}}, "does not offer TLS")
}

func TestServerWithoutJetStreamIsNamedAtOnce(t *testing.T) {
	s := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true}))
	s.Start()
	defer s.WaitForShutdown()
	defer s.Shutdown()
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	expect(t, Options{URL: s.ClientURL()}, "start it with --jetstream")
}
