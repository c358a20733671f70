// Package s3test runs an S3 server on loopback, with faults on demand.
package s3test

import (
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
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
		switch s.faultFor(request) {
		case Fail:
			w.WriteHeader(http.StatusInternalServerError)
		case Deny:
			w.WriteHeader(http.StatusForbidden)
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
