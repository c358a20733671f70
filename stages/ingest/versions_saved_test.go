package ingest

import (
	"encoding/json"
	"testing"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
)

// Lakes store these cursors. If one changed, the next run would read its table again.
func TestCursorOfSavedTableIsStable(t *testing.T) {
	first := lake.File{Path: "groups/epoch=1/part-0.parquet", Epoch: 1, Rows: 1200, Bytes: 34567, Checksum: 4000000000}
	second := lake.File{Path: "groups/epoch=12/part-3.parquet", Epoch: 12, Bytes: 1 << 40, Checksum: 7}
	for cursor, files := range map[string][]lake.File{
		`{"saved":"9612b07b5ecb5a5"}`:  nil,
		`{"saved":"efa46730f2916c9d"}`: {first},
		`{"saved":"e0dab2d1d889117a"}`: {first, second},
	} {
		empty, err := lake.Open(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		table := savedTable{lake: empty, table: lake.Table{Files: files}}
		update, err := (&writer{}).readUpdate(t.Context(), "groups", &table, pipeline.PollRequest{Cursor: json.RawMessage(cursor)}, formats.Options{})
		if stored, _ := json.Marshal(update.cursor); err != nil || string(stored) != cursor || update.changed {
			t.Errorf("from the cursor %s: got %s, changed %t, error %v", cursor, stored, update.changed, err)
		}
	}
}
