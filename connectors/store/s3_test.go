package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/joistflow/joist/connectors/internal/s3/s3test"
)

func openS3Store(t *testing.T, term time.Duration) *s3Store {
	t.Helper()
	opened, err := At("s3://bucket/my lake/")
	if err != nil {
		t.Fatal(err)
	}
	opened.(*s3Store).term = term
	return opened.(*s3Store)
}

func lock(t *testing.T, store Store) {
	t.Helper()
	_, unlock, err := store.Lock(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(unlock)
}

// lockAndFreeze leaves a store as it is when its process has been suspended.
func lockAndFreeze(t *testing.T, store *s3Store) {
	t.Helper()
	var err error
	if store.lease, err = acquire(t.Context(), store.bucket, store.key(lockName), store.term); err != nil {
		t.Fatal(err)
	}
}

func put(t *testing.T, store Store, name, text string) error {
	local := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(local, []byte(text), 0o666); err != nil {
		return err
	}
	return store.Put(t.Context(), Upload{Local: local, Name: name})
}

func read(t *testing.T, store Store, name string) string {
	t.Helper()
	file, err := store.Open(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.NewSectionReader(file, 0, file.Size()))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestS3MovesAStagedFileInSmallPieces(t *testing.T) {
	server, store := s3test.Start(t), openS3Store(t, leaseTerm)
	lock(t, store)
	place, err := store.BeginStaging(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	text := strings.Repeat("abc", stagedBytes/2)
	staged, err := store.Stage(t.Context(), place, func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	var pieces atomic.Int64
	server.Inject(func(request *http.Request) s3test.Fault {
		if request.Method == http.MethodGet && strings.HasSuffix(request.URL.Path, staged) {
			pieces.Add(1)
		}
		return s3test.None
	})
	if err := store.Put(t.Context(), Upload{Staged: staged, Name: "file"}); err != nil || read(t, store, "file") != text || pieces.Load() != 2 {
		t.Errorf("it was moved in %d pieces, or changed: %v", pieces.Load(), err)
	}
}

func TestS3LosesNothingToFaults(t *testing.T) {
	server := s3test.Start(t)
	server.Flake(1)
	store := openS3Store(t, leaseTerm)
	lock(t, store)
	files := map[string]string{"empty": "", "a=1 +%é?#": "odd name", "large": strings.Repeat("0123456789", inMemoryBytes/10+7)}
	for i := range 6 {
		files[strconv.Itoa(i)] = strings.Repeat("x", i+1)
	}
	for name, text := range files {
		if err := put(t, store, "table/"+name, text); err != nil {
			t.Fatal(err)
		}
	}
	if err := put(t, store, "table/1", "another"); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second write of one name gave %v", err)
	}
	if err := errors.Join(store.Remove(t.Context(), "table/2"), store.Remove(t.Context(), "table/none")); err != nil {
		t.Fatal(err)
	}
	delete(files, "2")
	names, err := store.List(t.Context(), "table")
	if err != nil || len(names) != len(files) {
		t.Fatalf("listed %q, %v", names, err)
	}
	for _, name := range names {
		if read(t, store, "table/"+name) != files[name] {
			t.Errorf("%s came back changed", name)
		}
	}
	if _, err := store.Open(t.Context(), "table/2"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("opening a removed file gave %v", err)
	}
}

func TestS3OneOfRacingWritersCommits(t *testing.T) {
	server := s3test.Start(t)
	server.Flake(2)
	outcomes := make([]error, 6)
	var writers sync.WaitGroup
	for i := range outcomes {
		store := openS3Store(t, 6*time.Second)
		writers.Go(func() {
			_, unlock, err := store.Lock(t.Context())
			outcomes[i] = err
			if err == nil {
				t.Cleanup(unlock)
				outcomes[i] = put(t, store, "_commits/1.json", strconv.Itoa(i))
			}
		})
	}
	writers.Wait()
	winner, err := strconv.Atoi(read(t, openS3Store(t, leaseTerm), "_commits/1.json"))
	if err != nil {
		t.Fatal(err)
	}
	for i, err := range outcomes {
		if i == winner && err != nil || i != winner && !errors.Is(err, ErrLocked) {
			t.Errorf("writer %d got %v, and writer %d committed", i, err, winner)
		}
	}
}

func TestS3WriterThatLostItsLeaseChangesNothing(t *testing.T) {
	server := s3test.Start(t)
	frozen, successor := openS3Store(t, time.Second), openS3Store(t, time.Second)
	lockAndFreeze(t, frozen)
	lock(t, successor)
	if err := put(t, successor, "kept", "rows"); err != nil {
		t.Fatal(err)
	}
	for _, err := range []error{put(t, frozen, "_commits/1.json", "{}"), frozen.Remove(t.Context(), "kept")} {
		if !errors.Is(err, errLeaseLost) {
			t.Errorf("got %v, want a lost lease", err)
		}
	}
	frozen.lease.release(t.Context())
	if keys := server.Keys(); !slices.Equal(keys, []string{"my lake/_lock", "my lake/kept"}) {
		t.Errorf("the bucket holds %q", keys)
	}
}

func TestS3RequestEndsBeforeTheLeaseDoes(t *testing.T) {
	s3test.Start(t)
	store := openS3Store(t, 600*time.Millisecond)
	lockAndFreeze(t, store)
	request, cancel, err := store.lease.guard(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer cancel()
	lock(t, openS3Store(t, time.Second))
	if !errors.Is(request.Err(), context.Canceled) {
		t.Error("a request was still under way when the lease passed on")
	}
}

func TestS3UnlockLeavesNothing(t *testing.T) {
	server := s3test.Start(t)
	scratch, unlock, err := openS3Store(t, leaseTerm).Lock(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	unlock()
	if _, err := os.Stat(scratch); err == nil || len(server.Keys()) > 0 {
		t.Errorf("left %q, and the scratch folder gives %v", server.Keys(), err)
	}
}

func TestS3Refusals(t *testing.T) {
	server := s3test.Start(t)
	for _, c := range []struct {
		location string
		fault    s3test.Fault
		want     string
	}{
		{"s3://bucket/lake", s3test.Deny, "access denied"},
		{"s3://bucket/lake", s3test.IgnoreConditions, "ignores conditional writes"},
		{"s3://bucket/lake", s3test.IgnoreIfMatch, "ignores conditional writes with If-Match"},
		{"s3://bucket/lake", s3test.Moved, "set AWS_REGION=eu-west-2"},
		{"s3://bucket/lake", s3test.WrongRegion, "set AWS_REGION=eu-west-2"},
		{"s3://bucket/lake", s3test.Skewed, "this machine's clock"},
		{"s3://bucket/lake", s3test.Expired, "have expired; get new ones for AWS_ACCESS_KEY_ID"},
		{"s3://bucket/lake", s3test.RefuseIfMatch, "refuses an If-Match that holds"},
		{"s3://missing/lake", s3test.None, "no bucket missing"},
		{"s3://id:test-secret@bucket/lake", s3test.None, "valid bucket name"},
		{"gs://bucket/lake", s3test.None, "cannot be at a gs://"},
	} {
		server.Inject(func(*http.Request) s3test.Fault { return c.fault })
		store, err := At(c.location)
		if err == nil {
			_, _, err = store.Lock(t.Context())
		}
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "test-secret") {
			t.Errorf("%s: got %v, want %q", c.location, err, c.want)
		}
	}
}

func TestS3ReadsOneVersionOfAFile(t *testing.T) {
	server := s3test.Start(t)
	for _, replacement := range []string{"other rows", ""} {
		server.Write("my lake/table", "rows")
		file, err := openS3Store(t, leaseTerm).Open(t.Context(), "table")
		if err != nil {
			t.Fatal(err)
		}
		server.Write("my lake/table", replacement)
		if _, err := file.ReadAt(make([]byte, 4), 0); err == nil || !strings.Contains(err.Error(), "was replaced") {
			t.Errorf("after it became %q, got %v", replacement, err)
		}
	}
}
