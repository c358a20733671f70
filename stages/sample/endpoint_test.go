package sample

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/joistflow/joist/stages/internal/simplets/estimate"
)

// scripted returns an endpoint whose server gives these replies in turn, and then the last again.
// Pauses are recorded and not waited for.
func scripted(t *testing.T, budget int, replies ...http.HandlerFunc) (e *endpoint, served *atomic.Int64, pauses *[]time.Duration) {
	served, pauses = new(atomic.Int64), new([]time.Duration)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		replies[min(int(served.Add(1)), len(replies))-1](w, r)
	}))
	t.Cleanup(server.Close)
	e = newEndpoint(server.URL+"/v/{vertex}?key=secret&again={vertex}", budget, time.Minute, t.Logf)
	t.Cleanup(e.close)
	e.pause = func(_ context.Context, span time.Duration) error {
		*pauses = append(*pauses, span)
		return nil
	}
	return e, served, pauses
}

func reply(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if len(header) > 0 {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestReplies(t *testing.T) {
	for body, want := range map[string][][]string{
		`[["a","b"],["a","é \"c\""]]`:              {{"a", "b"}, {"a", `é "c"`}},
		`{"page": 1, "facets": [[7, "07", 1.50]]}`: {{"7", "07", "1.50"}},
		`[[12345678901234567890123]]`:              {{"12345678901234567890123"}},
		``:                                         nil,
		` [] `:                                     nil,
		`null`:                                     nil,
		`{}`:                                       nil,
	} {
		e, _, _ := scripted(t, 1, reply(http.StatusOK, body))
		got, err := e.facetsContaining(t.Context(), "a")
		if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s: got %q, %v", body, got, err)
		}
	}
	for _, status := range []int{http.StatusNoContent, http.StatusNotFound} {
		e, _, _ := scripted(t, 1, reply(status, "no such vertex"))
		if got, err := e.facetsContaining(t.Context(), "a"); got != nil || err != nil {
			t.Errorf("status %d: got %q, %v", status, got, err)
		}
	}
}

func TestFailuresNameTheVertexAndHideTheURL(t *testing.T) {
	hangUp := func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("a redirect to another host was followed")
	}))
	defer elsewhere.Close()
	for _, c := range []struct {
		reply    http.HandlerFunc
		want     string
		requests int64
	}{
		{reply(200, `<html>`), `starts "<html>"`, 1},
		{reply(200, `["a","b"]`), "want JSON such as", 1},
		{reply(200, `[["a",null]]`), "want JSON such as", 1},
		{reply(200, `{"error":"down"}`), `no key "facets"`, 1},
		{reply(403, ``), "403 Forbidden", 1},
		{reply(302, ``, "Location", elsewhere.URL), "another host", 1},
		{reply(302, ``, "Location", "/again"), "circles", 1 + maxRedirects},
		{reply(503, ``), "failed 8 times, last with: status 503", maxAttempts},
		{hangUp, "failed 8 times", maxAttempts},
	} {
		e, served, _ := scripted(t, 100, c.reply)
		_, err := e.facetsContaining(t.Context(), "ann")
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), `"ann"`) ||
			strings.Contains(err.Error(), "secret") || served.Load() != c.requests {
			t.Errorf("want %q after %d requests, got %v after %d", c.want, c.requests, err, served.Load())
		}
	}
}

func TestLabelsAreEscaped(t *testing.T) {
	for _, label := range []string{"a b+c", "../x", "..", "a?b=c&d#e", "100%", "ü\n", "{vertex}"} {
		e, _, _ := scripted(t, 1, func(_ http.ResponseWriter, r *http.Request) {
			segments := strings.Split(r.URL.EscapedPath(), "/")
			if len(segments) != 3 || segments[2] == ".." || r.URL.Path != "/v/"+label || r.URL.Query().Get("again") != label {
				t.Errorf("%q was sent as %s", label, r.RequestURI)
			}
		})
		if _, err := e.facetsContaining(t.Context(), label); err != nil {
			t.Error(err)
		}
	}
}

func TestRetryAfterIsObeyed(t *testing.T) {
	e, _, pauses := scripted(t, 10,
		reply(429, "", "Retry-After", "7"),
		reply(429, ""),
		reply(503, "", "Retry-After", time.Now().Add(30*time.Minute).UTC().Format(http.TimeFormat)),
		reply(200, `[["a"]]`),
		reply(429, "", "Retry-After", "86400"))
	if _, err := e.facetsContaining(t.Context(), "a"); err != nil {
		t.Fatal(err)
	}
	(*pauses)[2] = (*pauses)[2].Round(10 * time.Minute)
	if want := []time.Duration{7 * time.Second, 2 * firstPause, 30 * time.Minute}; !reflect.DeepEqual(*pauses, want) {
		t.Errorf("paused for %v, want %v", *pauses, want)
	}
	if _, err := e.facetsContaining(t.Context(), "a"); err == nil || !strings.Contains(err.Error(), "pause of 24h") {
		t.Errorf("a pause of a day gave %v", err)
	}
}

func TestATimeOutIsRetried(t *testing.T) {
	stall := func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
	e, served, _ := scripted(t, 10, stall, reply(200, `[["a"]]`))
	e.client.Timeout = 200 * time.Millisecond
	if got, err := e.facetsContaining(t.Context(), "a"); err != nil || len(got) != 1 || served.Load() < 2 {
		t.Errorf("got %q, %v after %d requests", got, err, served.Load())
	}
}

func TestRetriesAndRedirectsSpendTheBudget(t *testing.T) {
	for _, again := range []http.HandlerFunc{reply(429, ""), reply(307, "", "Location", "/again")} {
		e, served, _ := scripted(t, 3, again)
		if _, err := e.facetsContaining(t.Context(), "a"); !errors.Is(err, estimate.ErrBudgetSpent) || served.Load() != 3 {
			t.Errorf("got %v after %d requests", err, served.Load())
		}
	}
}

func TestCancellingEndsAPause(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	e, _, _ := scripted(t, 3, reply(429, "", "Retry-After", "3000"))
	e.pause, e.noticef = sleep, func(string, ...any) { cancel() }
	if _, err := e.facetsContaining(ctx, "a"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTemplates(t *testing.T) {
	for template, valid := range map[string]bool{
		"https://example.org/facets/{vertex}": true,
		"http://example.org:81?v={vertex}":    true,
		"https://example.org/facets":          false,
		"https://example.org/#{vertex}":       false,
		"https://{vertex}.example.org/":       false,
		"https://example.org{vertex}":         false,
		"file:///{vertex}":                    false,
		"example.org/{vertex}":                false,
	} {
		if err := checkTemplate(template); (err == nil) != valid {
			t.Errorf("%s: got %v", template, err)
		}
	}
}
