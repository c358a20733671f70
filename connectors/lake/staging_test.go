package lake

import (
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"testing"

	"github.com/joistflow/joist/connectors/internal/s3/s3test"
	"github.com/joistflow/joist/schemas"
)

func TestAnotherProcessStagesFiles(t *testing.T) {
	s3test.Start(t)
	for _, root := range []string{t.TempDir(), "s3://bucket"} {
		ctx, rows := t.Context(), sample(1)
		lake, shared, other := open(t, root+"/lake"), open(t, root+"/lake"), open(t, root+"/other")
		writer, err := lake.Lock(ctx, 1)
		must(t, err)
		epoch := writer.Begin()
		staging, err := epoch.Staging(ctx)
		must(t, err)
		table := Table{Name: "one", Stage: "one", Schema: rows.Schema, Rows: 3}
		stage := func(in *Lake, staging Staging) (Staged, error) {
			return in.StagePart(ctx, staging, table, func(yield func(*schemas.Table, error) bool) { yield(rows, nil) }, func() []uint32 { return []uint32{1, 0, 2} })
		}
		if _, err := stage(other, staging); !errors.Is(err, ErrNotShared) {
			t.Errorf("another lake gave %v", err)
		}
		if _, err := stage(shared, Staging{Place: filepath.Dir(staging.Place) + "/.."}); !errors.Is(err, ErrNotShared) {
			t.Errorf("a place outside the scratch folder gave %v", err)
		}
		lost, err := stage(shared, staging) // as by a worker that was then killed
		must(t, err)
		staged, err := stage(shared, staging)
		must(t, err)
		must(t, epoch.Check(ctx, staged))
		lost.File.Bytes++
		if !errors.Is(epoch.Check(ctx, lost), schemas.ErrDamaged) {
			t.Error("a file that is too short passed the check")
		}
		table.Files = []File{epoch.AddPart(table, 0, staged)}
		must(t, epoch.Commit(ctx, &Commit{Tables: []Table{table}}))

		if got, err := readRowsOf(ctx, lake, table); err != nil || !slices.Equal(got, sampleRows(1)) {
			t.Errorf("%s has %q, %v", root, got, err)
		}
		if _, err := lake.store.Open(ctx, lost.Upload.Staged); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the file that was not added is left: %v", err)
		}
		if _, err := shared.Stage(ctx, staging, func(io.Writer) error { return nil }); !errors.Is(err, ErrNotShared) {
			t.Errorf("staging after the commit gave %v", err)
		}
		writer.Close()
	}
}
