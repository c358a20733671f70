package sample

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/joistflow/joist/stages/internal/simplets/estimate"
)

const (
	placeholder  = "{vertex}"
	maxAttempts  = 8 // at one vertex
	maxRedirects = 5
	firstPause   = 100 * time.Millisecond // doubles with each attempt
	maxPause     = time.Hour              // that a server may ask for
	maxReply     = 256 << 20              // bytes
)

// checkTemplate makes sure that labels, which the service supplies, can never choose the host.
func checkTemplate(template string) error {
	first, errFirst := url.Parse(expand(template, "a"))
	second, errSecond := url.Parse(expand(template, "b"))
	switch {
	case errFirst != nil || errSecond != nil || first.Host == "" || first.Scheme != "http" && first.Scheme != "https":
		return errors.New("must be an http or https URL")
	case first.Host != second.Host || first.RequestURI() == second.RequestURI():
		return errors.New("must have " + placeholder + " in its path or query, and not in its host")
	}
	return nil
}

// expand escapes a label in the one way that suits both a path and a query.
func expand(template, label string) string {
	escaped := strings.ReplaceAll(url.QueryEscape(label), "+", "%20")
	if label == "." || label == ".." {
		escaped = strings.ReplaceAll(label, ".", "%2E")
	}
	return strings.ReplaceAll(template, placeholder, escaped)
}

// endpoint asks a service for facets. Every request counts against the budget, retries and redirects too.
type endpoint struct {
	template         string
	client           http.Client
	requests, budget int
	noticef          func(format string, args ...any)
	pause            func(ctx context.Context, span time.Duration) error
}

func newEndpoint(template string, budget int, timeout time.Duration, noticef func(string, ...any)) *endpoint {
	e := &endpoint{template: template, budget: budget, noticef: noticef, pause: sleep}
	e.client = http.Client{
		Timeout:   timeout,
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true},
		CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
			if len(earlier) > maxRedirects || next.URL.Host != earlier[0].URL.Host {
				return http.ErrUseLastResponse
			}
			return e.countRequest()
		},
	}
	return e
}

func (e *endpoint) close() { e.client.CloseIdleConnections() }

func (e *endpoint) countRequest() error {
	if e.requests == e.budget {
		return estimate.ErrBudgetSpent
	}
	e.requests++
	return nil
}

func sleep(ctx context.Context, span time.Duration) error {
	select {
	case <-time.After(span):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// retryableError is a failure that another attempt may cure.
type retryableError struct {
	error
	retryAfter time.Duration // zero if the server did not say
}

// facetsContaining is an estimate.Query.
func (e *endpoint) facetsContaining(ctx context.Context, vertex string) ([][]string, error) {
	for attempt := 1; ; attempt++ {
		if err := e.countRequest(); err != nil {
			return nil, err
		}
		facets, err := e.request(ctx, vertex)
		failure, retryable := errors.AsType[retryableError](err)
		switch {
		case err == nil:
			return facets, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case !retryable:
			return nil, fmt.Errorf("asking the endpoint about vertex %q: %w", vertex, err)
		case attempt == maxAttempts:
			return nil, fmt.Errorf("asking the endpoint about vertex %q failed %d times, last with: %w; "+
				"check the service, or raise timeout", vertex, attempt, err)
		case failure.retryAfter > maxPause:
			return nil, fmt.Errorf("the endpoint asks for a pause of %v; run again after that", failure.retryAfter.Round(time.Second))
		}
		span := max(failure.retryAfter, firstPause<<(attempt-1))
		if span >= 5*time.Second {
			e.noticef("waiting %v after: %v", span.Round(time.Second), err)
		}
		if err := e.pause(ctx, span); err != nil {
			return nil, err
		}
	}
}

func (e *endpoint) request(ctx context.Context, vertex string) ([][]string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, expand(e.template, vertex), nil)
	if err != nil {
		return nil, withoutURL(err)
	}
	request.Header.Set("Accept", "application/json")
	request.Header.Set("User-Agent", "joist")
	response, err := e.client.Do(request)
	if errors.Is(err, estimate.ErrBudgetSpent) {
		return nil, estimate.ErrBudgetSpent
	} else if err != nil {
		return nil, retryableError{error: withoutURL(err)}
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply+1))

	code := response.StatusCode
	status := fmt.Sprintf("status %d %s", code, http.StatusText(code))
	switch {
	case code == http.StatusNoContent || code == http.StatusNotFound || code == http.StatusGone:
		return nil, nil
	case code == http.StatusTooManyRequests || code == http.StatusRequestTimeout || code >= 500:
		return nil, retryableError{errors.New(status), retryAfter(response.Header.Get("Retry-After"))}
	case code/100 == 3:
		return nil, fmt.Errorf("%s leads to another host or goes round in circles: give the final URL as endpoint", status)
	case code != http.StatusOK:
		return nil, fmt.Errorf("%s: check the URL and its access rights", status)
	case err != nil:
		return nil, retryableError{error: err}
	case len(body) > maxReply:
		return nil, fmt.Errorf("the reply is over %d MB: it should hold the facets around one vertex only", maxReply>>20)
	}
	return parseFacets(body)
}

// withoutURL keeps the URL, which may hold a key, out of messages.
func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}

// retryAfter reads the header in either of its forms, seconds or a date.
func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(header); err == nil {
		return time.Until(date)
	}
	return 0
}

// parseFacets reads a list of lists of labels, by itself or under the key "facets".
func parseFacets(body []byte) ([][]string, error) {
	const want = `want JSON such as [["a","b"],["a","c","d"]] or {"facets": [["a","b"]]}`
	body = bytes.TrimSpace(body)
	if bytes.HasPrefix(body, []byte("{")) {
		var object map[string]json.RawMessage
		if err := json.Unmarshal(body, &object); err != nil {
			return nil, fmt.Errorf("%w; %s", err, want)
		}
		body = object["facets"]
		if body == nil && len(object) > 0 {
			return nil, errors.New(`the reply has no key "facets"; ` + want)
		}
	}
	if len(body) == 0 {
		return nil, nil
	}
	var lists [][]label
	if err := json.Unmarshal(body, &lists); err != nil {
		return nil, fmt.Errorf("the reply starts %.40q; %s", body, want)
	}
	facets := make([][]string, len(lists))
	for i, list := range lists {
		for _, member := range list {
			facets[i] = append(facets[i], string(member))
		}
	}
	return facets, nil
}

// label is a JSON string, or a number just as it was written.
type label string

func (l *label) UnmarshalJSON(text []byte) error {
	switch first := text[0]; {
	case first == '"':
		return json.Unmarshal(text, (*string)(l))
	case first == '-' || '0' <= first && first <= '9':
		*l = label(text)
		return nil
	}
	return errors.New("a label must be a string or a number")
}
