package bus

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
)

// Access holds the credentials and TLS settings of a connection. All of it is optional.
type Access struct {
	Credentials    string // a file with a user's JWT and seed
	NKey           string // a file with a user's seed
	Token          string
	User, Password string
	CA             string // a file of authorities to trust in place of the system's; it requires TLS
	Cert, Key      string // files with the client's certificate and its key
}

// AccessFromEnvironment reads the variables that the NATS command line tool does.
func AccessFromEnvironment() Access {
	return Access{
		Credentials: os.Getenv("NATS_CREDS"), NKey: os.Getenv("NATS_NKEY"), Token: os.Getenv("NATS_TOKEN"),
		User: os.Getenv("NATS_USER"), Password: os.Getenv("NATS_PASSWORD"),
		CA: os.Getenv("NATS_CA"), Cert: os.Getenv("NATS_CERT"), Key: os.Getenv("NATS_KEY"),
	}
}

func (a Access) settings() ([]nats.Option, error) {
	for _, file := range []struct{ what, path string }{
		{"credentials", a.Credentials}, {"NKey", a.NKey}, {"CA", a.CA}, {"certificate", a.Cert}, {"key", a.Key},
	} {
		// The path is left out: it may be the secret itself, given in place of its file.
		if _, err := os.ReadFile(file.path); file.path != "" && err != nil {
			return nil, fmt.Errorf("cannot read the %s file for NATS: %w; the setting takes a file's path", file.what, errors.Unwrap(err))
		}
	}
	if (a.Cert == "") != (a.Key == "") {
		return nil, errors.New("a client certificate for NATS needs both a cert and a key")
	}
	settings := []nats.Option{nats.Token(a.Token), nats.UserInfo(a.User, a.Password)}
	if a.Credentials != "" {
		settings = append(settings, nats.UserCredentials(a.Credentials))
	}
	if a.NKey != "" {
		setting, err := nats.NkeyOptionFromSeed(a.NKey)
		if err != nil {
			return nil, fmt.Errorf("%s holds no seed of a NATS user: %w", a.NKey, err)
		}
		settings = append(settings, setting)
	}
	if a.CA != "" {
		settings = append(settings, nats.RootCAs(a.CA))
	}
	if a.Cert != "" {
		settings = append(settings, nats.ClientCert(a.Cert, a.Key))
	}
	return settings, nil
}

// explainConnectError says why a connection failed and what to do, without repeating a secret.
func explainConnectError(addresses string, err error) error {
	where := redact(addresses)
	if _, malformed := errors.AsType[*url.Error](err); malformed { // its text would repeat parts of a password
		return fmt.Errorf("cannot reach NATS at %s: the address is not a URL; check nats.url, and put a password in nats.password", where)
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("the certificate of NATS at %s is not trusted: %w; name its authority in nats.ca, and use a host name that it lists", where, untrusted.Err)
	}
	switch text := strings.ToLower(err.Error()); {
	case strings.Contains(text, "authorization violation"), strings.Contains(text, "authentication"):
		return fmt.Errorf("NATS at %s refused the credentials: %w; check nats.credentials, nats.nkey, nats.token, or nats.user and nats.password", where, err)
	case errors.Is(err, nats.ErrSecureConnWanted):
		return fmt.Errorf("NATS at %s does not offer TLS, which tls:// and nats.ca demand; turn it on in the server", where)
	case strings.Contains(text, "tls"):
		return fmt.Errorf("TLS with NATS at %s failed: %w; if the server verifies clients, check nats.cert and nats.key", where, err)
	default:
		return fmt.Errorf("cannot reach NATS at %s: %w; check nats.url, or remove it to use the built-in server", where, err)
	}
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
