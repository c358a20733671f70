package store

import (
	"crypto/sha1"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/joistflow/joist/connectors/internal/s3/s3test"
)

func TestS3ServerThatRefusesAQuotedIfMatch(t *testing.T) {
	server := s3test.Start(t)
	server.Inject(func(request *http.Request) s3test.Fault {
		if request.Header.Get("If-Match") != "" && !strings.Contains(request.Header.Get("Authorization"), "if-match") {
			return s3test.Deny
		}
		return s3test.BareIfMatch
	})
	dead, store := openS3Store(t, time.Second), openS3Store(t, time.Second)
	lockAndFreeze(t, dead)
	lock(t, store)
	if err := errors.Join(store.lease.renew(t.Context()), put(t, store, "table", "rows")); err != nil {
		t.Fatal(err)
	}
	if got := read(t, store, "table"); got != "rows" {
		t.Errorf("read %q", got)
	}
	if err := dead.lease.renew(t.Context()); !errors.Is(err, errLeaseLost) {
		t.Errorf("the old holder's renewal gave %v", err)
	}
}

func TestS3ServerThatRefusesAQuotedIfMatchAndIgnoresABareOne(t *testing.T) {
	server := s3test.Start(t)
	server.Inject(func(request *http.Request) s3test.Fault {
		if strings.HasPrefix(request.Header.Get("If-Match"), `"`) {
			return s3test.BareIfMatch
		}
		return s3test.IgnoreIfMatch
	})
	_, _, err := openS3Store(t, leaseTerm).Lock(t.Context())
	if err == nil || !strings.Contains(err.Error(), "ignores conditional writes with If-Match") || len(server.Keys()) > 0 {
		t.Errorf("got %v, and the objects %q", err, server.Keys())
	}
}

func TestS3LeaseIsRenewedByTimeAlone(t *testing.T) {
	server := s3test.Start(t)
	var writes atomic.Int64
	server.Inject(func(request *http.Request) s3test.Fault {
		if request.Method != http.MethodPut || !strings.HasSuffix(request.URL.Path, lockName) {
			return s3test.None
		}
		if writes.Add(1)%2 == 0 {
			return s3test.Throttle
		}
		return s3test.None
	})
	store := openS3Store(t, time.Hour)
	lock(t, store)
	writes.Store(0)
	for i := range 10 {
		if err := errors.Join(put(t, store, strconv.Itoa(i), "rows"), store.Remove(t.Context(), strconv.Itoa(i))); err != nil {
			t.Fatal(err)
		}
	}
	if n := writes.Load(); n != 0 {
		t.Errorf("20 changes wrote the lock %d times", n)
	}

	store.lease.renewed.Store(new(time.Now().Add(-time.Hour)))
	if err := put(t, store, "late", "rows"); err != nil || writes.Load() != 1 {
		t.Errorf("a change after a pause gave %v, and wrote the lock %d times", err, writes.Load())
	}
}

func TestS3WriterWhoseClocksStoodStillChangesNothing(t *testing.T) {
	server := s3test.Start(t)
	paused, successor := openS3Store(t, time.Hour), openS3Store(t, time.Second)
	lockAndFreeze(t, paused)
	lock(t, successor)
	if err := put(t, successor, "kept", "rows"); err != nil {
		t.Fatal(err)
	}
	for _, change := range []func() error{
		func() error { return paused.Remove(t.Context(), "kept") },
		func() error { return put(t, paused, "_commits/1.json", "{}") },
	} {
		paused.lease.lost.Store(false)
		if err := change(); !errors.Is(err, errLeaseLost) {
			t.Errorf("got %v, want a lost lease", err)
		}
	}
	if keys := server.Keys(); !slices.Equal(keys, []string{"my lake/_lock", "my lake/kept"}) {
		t.Errorf("the bucket holds %q", keys)
	}
}

func TestS3LakeUnderAPolicyForItsPrefix(t *testing.T) {
	s3test.Start(t).AllowOnly("my lake/")
	store := openS3Store(t, leaseTerm)
	lock(t, store)
	if err := put(t, store, "table/10", "rows"); err != nil || read(t, store, "table/10") != "rows" {
		t.Fatal(err)
	}
	if _, err := store.Open(t.Context(), "table/1"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
}

func TestS3SaysWhatIsWrongWithAProfile(t *testing.T) {
	const keys = "[profile work]\naws_access_key_id = test-id\naws_secret_access_key = test-secret\n"
	check := func(t *testing.T, want string) {
		t.Helper()
		store, err := At("s3://bucket/lake")
		if err == nil {
			_, err = store.Open(t.Context(), "file")
		}
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "test-secret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	write := func(t *testing.T, path, text string) {
		t.Helper()
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	t.Run("good keys", func(t *testing.T) {
		s3test.Start(t).UseProfile(keys)
		check(t, fs.ErrNotExist.Error())
	})
	t.Run("expired token", func(t *testing.T) {
		server := s3test.Start(t)
		server.UseProfile(keys + "aws_session_token = old\n")
		server.Inject(func(*http.Request) s3test.Fault { return s3test.Expired })
		check(t, "have expired; get new ones for the profile work")
	})
	t.Run("expired login", func(t *testing.T) {
		// With no region anywhere, the library has no portal to ask, whatever it makes of the token.
		home := s3test.Start(t).UseProfile("[profile work]\nsso_session = team\nsso_account_id = 1\nsso_role_name = reader\n")
		write(t, filepath.Join(home, ".aws", "sso", "cache", fmt.Sprintf("%x.json", sha1.Sum([]byte("team")))),
			`{"accessToken": "test-secret", "expiresAt": "2020-01-01T00:00:00Z"}`)
		check(t, "the profile work: the credentials have expired; renew them with aws sso login")
	})
	t.Run("expired process", func(t *testing.T) {
		if _, err := exec.LookPath("cat"); err != nil {
			t.Skip(err)
		}
		t.Chdir(s3test.Start(t).UseProfile("[profile work]\ncredential_process = cat keys.json\n"))
		check(t, "the profile work: its credential_process failed")
		write(t, "keys.json", `{"Version": 1, "AccessKeyId": "id", "SecretAccessKey": "test-secret", "Expiration": "2020-01-01T00:00:00Z"}`)
		check(t, "the profile work: the credentials have expired")
	})
	t.Run("malformed", func(t *testing.T) {
		s3test.Start(t).UseProfile("[profile work]\naws_secret_access_key test-secret\n")
		check(t, "malformed")
	})
	t.Run("missing", func(t *testing.T) {
		s3test.Start(t).UseProfile("[profile other]\n")
		check(t, "the profile work: the AWS config and credentials files give no keys")
		t.Setenv("AWS_PROFILE", "")
		check(t, "no S3 credentials")
	})
}
