// Package s3test runs an S3 server on loopback, with faults on demand.
package s3test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// Fault is the way in which a request fails.
type Fault int

// The faults.
const (
	None             Fault = iota
	Fail                   // answered with a 500
	Cut                    // dropped unread
	CutAnswer              // carried out, but the answer breaks off
	Deny                   // answered with a 403
	IgnoreConditions       // carried out whatever its conditions
	IgnoreIfMatch          // carried out whatever its If-Match
	BareIfMatch            // answered with a 412 if its If-Match is quoted, as by Ceph
	RefuseIfMatch          // answered with a 412 if it has an If-Match
	Throttle               // answered with a 429
	Moved                  // answered with a 301 that names the region eu-west-2
	WrongRegion            // answered with a 400, whose body names the region eu-west-2
	Skewed                 // refused for the client's clock
	Expired                // refused for the client's session token
	lastRandom       = CutAnswer
)

// Server has one bucket, named "bucket".
type Server struct {
	t       testing.TB
	backend *s3mem.Backend

	mutex    sync.Mutex
	choose   func(*http.Request) Fault
	injected map[Fault]int
}

// Start runs a server until the test ends, and points the environment at it with static keys.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{t: t, backend: s3mem.New(), injected: map[Fault]int{}}
	if err := s.backend.CreateBucket("bucket"); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(s.withFaults(gofakes3.New(s.backend).Server()))
	t.Cleanup(server.Close)
	for name, value := range map[string]string{
		"AWS_ENDPOINT_URL_S3": server.URL, "AWS_REGION": "us-east-1", "AWS_NO_SIGN_REQUEST": "",
		"AWS_ACCESS_KEY_ID": "test-id", "AWS_SECRET_ACCESS_KEY": "test-secret", "AWS_SESSION_TOKEN": "",
	} {
		t.Setenv(name, value)
	}
	return s
}

// Inject has choose decide on each further request, one at a time. Nil ends the faults.
func (s *Server) Inject(choose func(*http.Request) Fault) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.choose = choose
}

// Flake injects a fault into three requests in ten, and fails the test if it ends without having met each fault.
func (s *Server) Flake(seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	s.Inject(func(*http.Request) Fault {
		if fault := Fault(random.IntN(10)); fault <= lastRandom {
			return fault
		}
		return None
	})
	s.t.Cleanup(func() {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		if s.injected[Fail] == 0 || s.injected[Cut] == 0 || s.injected[CutAnswer] == 0 {
			s.t.Errorf("too few requests to meet every fault: %v", s.injected)
		}
	})
}

func (s *Server) faultFor(request *http.Request) (fault Fault) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.choose != nil {
		fault = s.choose(request)
	}
	s.injected[fault]++
	return fault
}

func (s *Server) withFaults(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		switch fault := s.faultFor(request); fault {
		case Fail:
			w.WriteHeader(http.StatusInternalServerError)
		case Deny:
			w.WriteHeader(http.StatusForbidden)
		case Throttle:
			refuse(w, http.StatusTooManyRequests, "TooManyRequests", "")
		case Moved:
			w.Header().Set("X-Amz-Bucket-Region", "eu-west-2")
			refuse(w, http.StatusMovedPermanently, "PermanentRedirect", "")
		case WrongRegion:
			refuse(w, http.StatusBadRequest, "AuthorizationHeaderMalformed", "<Region>eu-west-2</Region>")
		case Skewed:
			refuse(w, http.StatusForbidden, "RequestTimeTooSkewed", "")
		case Expired:
			refuse(w, http.StatusBadRequest, "ExpiredToken", "")
		case BareIfMatch, RefuseIfMatch:
			if etag := request.Header.Get("If-Match"); strings.HasPrefix(etag, `"`) || etag != "" && fault == RefuseIfMatch {
				refuse(w, http.StatusPreconditionFailed, "PreconditionFailed", "")
			} else {
				next.ServeHTTP(w, request)
			}
		case IgnoreIfMatch:
			request.Header.Del("If-Match")
			next.ServeHTTP(w, request)
		case Cut:
			panic(http.ErrAbortHandler)
		case CutAnswer:
			answer := httptest.NewRecorder()
			next.ServeHTTP(answer, request)
			if body := answer.Body.Bytes(); len(body) > 1 {
				for name, values := range answer.Header() {
					w.Header()[name] = values
				}
				w.WriteHeader(answer.Code)
				_, _ = w.Write(body[:len(body)/2])
				_ = http.NewResponseController(w).Flush()
			}
			panic(http.ErrAbortHandler)
		case IgnoreConditions:
			request.Header.Del("If-Match")
			request.Header.Del("If-None-Match")
			next.ServeHTTP(w, request)
		default:
			next.ServeHTTP(w, request)
		}
	})
}

// refuse answers with an error of S3's. As on a real server, the answer to a HEAD request loses its body.
func refuse(w http.ResponseWriter, status int, code, details string) {
	w.WriteHeader(status)
	_, _ = fmt.Fprintf(w, "<Error><Code>%s</Code>%s</Error>", code, details)
}

// AllowOnly denies what a policy for bucket/PREFIX* would: other keys, and listings of other prefixes. A
// missing key is denied too, as the policy does not allow listing the whole bucket.
func (s *Server) AllowOnly(prefix string) {
	s.Inject(func(request *http.Request) Fault {
		key := strings.TrimPrefix(strings.TrimPrefix(request.URL.Path, "/bucket"), "/")
		if key == "" {
			key = request.URL.Query().Get("prefix")
		} else if request.Method == http.MethodHead && !slices.Contains(s.Keys(), key) {
			return Deny
		}
		if !strings.HasPrefix(key, prefix) {
			return Deny
		}
		return None
	})
}

// UseProfile replaces the static keys with the profile "work" of a config file, in a home folder of the
// test's own, which it returns.
func (s *Server) UseProfile(config string) (home string) {
	s.t.Helper()
	home = s.t.TempDir()
	for name, value := range map[string]string{
		"HOME": home, "USERPROFILE": home, "AWS_PROFILE": "work", "AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": "",
		"AWS_CONFIG_FILE": filepath.Join(home, "config"), "AWS_SHARED_CREDENTIALS_FILE": filepath.Join(home, "credentials"),
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_WEB_IDENTITY_TOKEN_FILE": "",
		"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI": "", "AWS_CONTAINER_CREDENTIALS_FULL_URI": "",
	} {
		s.t.Setenv(name, value)
	}
	if err := os.WriteFile(filepath.Join(home, "config"), []byte(config), 0o600); err != nil {
		s.t.Fatal(err)
	}
	return home
}

// Write stores an object.
func (s *Server) Write(key, text string) {
	s.t.Helper()
	meta := map[string]string{"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}
	if _, err := s.backend.PutObject("bucket", key, meta, strings.NewReader(text), int64(len(text)), nil); err != nil {
		s.t.Fatal(err)
	}
}

// Keys lists every object, in order.
func (s *Server) Keys() []string {
	s.t.Helper()
	list, err := s.backend.ListBucket("bucket", nil, gofakes3.ListBucketPage{})
	if err != nil {
		s.t.Fatal(err)
	}
	var keys []string
	for _, object := range list.Contents {
		keys = append(keys, object.Key)
	}
	return keys
}
