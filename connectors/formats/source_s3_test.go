package formats_test

import (
	"errors"
	"io/fs"
	"slices"
	"testing"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/internal/s3/s3test"
)

func TestS3InputThroughFaults(t *testing.T) {
	server := s3test.Start(t)
	server.Write("logs/day=1/a.txt", "a b c\nb c\n")
	server.Write("logs/day=2/b.txt", "c d")
	server.Write("logs-old/a.txt", "x y\n")
	server.Flake(3)
	poll := func(location string, request formats.Request) ([]string, formats.Arrival, error) {
		source, err := formats.At(location, formats.Options{})
		if err != nil {
			t.Fatal(err)
		}
		arrival, err := source.Poll(t.Context(), request)
		var groups []string
		for row := 0; err == nil && row < arrival.Rows.Len(); row++ {
			groups = append(groups, arrival.Rows.Table().Text(0, row))
		}
		return groups, arrival, err
	}
	for location, want := range map[string][]string{
		"s3://bucket/logs/":            {"a b c", "b c", "c d"},
		"s3://bucket/logs/day=2/b.txt": {"c d"},
		"s3://bucket/**/a.txt":         {"x y", "a b c", "b c"},
	} {
		if got, _, err := poll(location, formats.Request{}); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s gave %q, %v; want %q", location, got, err, want)
		}
	}
	if _, _, err := poll("s3://bucket/log", formats.Request{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing key gave %v", err)
	}

	_, first, err := poll("s3://bucket/logs", formats.Request{})
	if err != nil {
		t.Fatal(err)
	}
	server.Write("logs/day=3/c.txt", "e f\n")
	got, next, err := poll("s3://bucket/logs", formats.Request{Cursor: first.Cursor, Follow: true})
	if err != nil || next.Restart != "" || next.Done || !slices.Equal(got, []string{"e f"}) {
		t.Errorf("a new object gave %q, %v, restart %q, done %v", got, err, next.Restart, next.Done)
	}
}
