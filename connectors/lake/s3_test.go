package lake

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/internal/s3/s3test"
)

func TestLakeOnS3ThroughFaults(t *testing.T) {
	server, lake := s3test.Start(t), open(t, "s3://bucket/lake")
	server.Flake(4)
	must(t, commitSample(t.Context(), lake, 1))

	// This writer gets its files in, but neither its commit nor the chance to clear up.
	server.Inject(func(request *http.Request) s3test.Fault {
		if path := request.URL.Path; strings.HasSuffix(path, "/2.json") || request.Method == http.MethodDelete && !strings.HasSuffix(path, "_lock") {
			return s3test.Deny
		}
		return s3test.None
	})
	if err := commitSample(t.Context(), lake, 1); err == nil || !slices.Contains(server.Keys(), "lake/one/epoch=2/part-0.parquet") {
		t.Fatalf("got %v, and the objects %q", err, server.Keys())
	}

	server.Flake(5)
	must(t, commitSample(t.Context(), lake, 1))
	commit, err := lake.Latest(t.Context())
	must(t, err)
	for _, table := range commit.Tables {
		if rows, err := readRowsOf(t.Context(), lake, table); err != nil || !slices.Equal(rows, sampleRows(2)) {
			t.Errorf("%s has %q, %v", table.Name, rows, err)
		}
	}
	want := []string{"lake/_commits/2.json", "lake/_state/one.2.state", "lake/one/epoch=2/part-0.parquet", "lake/two/epoch=2/part-0.parquet"}
	if got := server.Keys(); !slices.Equal(got, want) {
		t.Errorf("the bucket holds %q, want %q", got, want)
	}
}
