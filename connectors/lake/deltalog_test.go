package lake

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
	"github.com/parquet-go/parquet-go"

	"github.com/joistflow/joist/connectors/internal/delta"
	"github.com/joistflow/joist/connectors/internal/s3/s3test"
	"github.com/joistflow/joist/schemas"
)

// numbersAt is the table "t" of an epoch: a few small numbers, sorted, with repeats.
func numbersAt(epoch int64) []int64 {
	random := rand.New(rand.NewPCG(uint64(epoch), 1))
	numbers := make([]int64, 3+random.IntN(6))
	for i := range numbers {
		numbers[i] = random.Int64N(5)
	}
	slices.Sort(numbers)
	return numbers
}

// commitNumbers adds an epoch of a table that is saved as changes, with a snapshot in every fourth.
func commitNumbers(ctx context.Context, w *Writer) error {
	epoch := w.Begin()
	table := Table{Name: "t", Schema: schemas.Schema{Name: "t", Fields: []schemas.Field{{Name: "n", Kind: schemas.Int}}}, Changes: true}
	net := map[int64]int64{}
	for _, n := range numbersAt(epoch.number) {
		net[n]++
	}
	if before, _ := w.Previous().Table("t"); epoch.number%4 != 1 {
		table.Files = slices.Clone(before.Files)
		for _, n := range numbersAt(epoch.number - 1) {
			net[n]--
		}
	}
	rows := schemas.NewTable(table.FileSchema())
	for n := range int64(5) {
		for range max(net[n], -net[n]) {
			rows.Columns[0].Ints, rows.Columns[1].Ints = append(rows.Columns[0].Ints, n), append(rows.Columns[1].Ints, min(max(net[n], -1), 1))
		}
	}
	file, err := epoch.WritePart(ctx, table, 0, func(yield func(*schemas.Table, error) bool) { yield(rows, nil) }, nil)
	if err != nil {
		return err
	}
	table.Files = append(table.Files, file)
	return epoch.Commit(ctx, &Commit{Tables: []Table{table}})
}

// addEpochs commits some epochs with one writer, and returns its notices.
func addEpochs(ctx context.Context, lake *Lake, options Options, count int) (notices string, err error) {
	options.Notify = func(text string) { notices += text + "\n" }
	w, err := lake.LockWith(ctx, options)
	if err != nil {
		return notices, err
	}
	defer w.Close()
	for i := 0; i < count && err == nil; i++ {
		err = commitNumbers(ctx, w)
	}
	return notices, err
}

func mustAddEpochs(t *testing.T, lake *Lake, options Options, count int) string {
	t.Helper()
	notices, err := addEpochs(t.Context(), lake, options, count)
	must(t, err)
	return notices
}

// readVersion reads the table "t" as a Delta reader would, and knows nothing of commits or changes.
func readVersion(ctx context.Context, lake *Lake, checkpoint, version int64) (numbers []int64, err error) {
	var snapshot delta.Snapshot
	for at := checkpoint; at <= version; at++ {
		name, decode := delta.EntryName(at), delta.DecodeEntry
		if at == checkpoint && at > 0 {
			name, decode = delta.CheckpointName(at), delta.DecodeCheckpoint
		}
		contents, err := lake.readAll(ctx, "t/_delta_log/"+name)
		if err != nil {
			return nil, err
		}
		actions, err := decode(contents)
		if err != nil {
			return nil, err
		}
		snapshot.Apply(actions)
	}
	for _, add := range snapshot.Files {
		masked, err := readVector(ctx, lake, add.Vector, version)
		contents, readErr := lake.readAll(ctx, "t/"+add.Path)
		if err := errors.Join(err, readErr); err != nil {
			return nil, err
		}
		rows, err := parquet.Read[struct {
			N int64 `parquet:"n"`
		}](strings.NewReader(string(contents)), add.Size)
		if err != nil {
			return nil, err
		}
		for position, row := range rows {
			if !masked.Contains(uint64(position)) {
				numbers = append(numbers, row.N)
			}
		}
	}
	slices.Sort(numbers)
	return numbers, nil
}

func readVector(ctx context.Context, lake *Lake, vector *delta.Vector, version int64) (*roaring64.Bitmap, error) {
	masked := roaring64.New()
	if vector == nil {
		return masked, nil
	}
	for epoch := range version + 1 {
		if file := (delta.VectorFile{ID: vectorID(epoch)}); file.Unreadable().Location == vector.Location {
			contents, err := lake.readAll(ctx, vectorPath("t", epoch))
			if err != nil {
				return nil, err
			}
			data := contents[vector.Offset+4:][:binary.BigEndian.Uint32(contents[vector.Offset:])]
			return masked, masked.UnmarshalBinary(data[4:])
		}
	}
	return nil, errors.New("the vector is in no file")
}

// checkLog reads every version that a reader could reach, from each checkpoint before it, and returns them.
func checkLog(t *testing.T, lake *Lake) (readable []int64) {
	t.Helper()
	names, err := lake.store.List(t.Context(), "t/_delta_log")
	must(t, err)
	entries, starts := delta.Versions(names)
	if slices.Contains(entries, 0) {
		starts = append(starts, 0)
	}
	for _, start := range starts {
		for version := max(start, 1); slices.Contains(entries, version); version++ {
			if got, err := readVersion(t.Context(), lake, start, version); err != nil || !slices.Equal(got, numbersAt(version)) {
				t.Fatalf("from %d, version %d is %v, want %v: %v", start, version, got, numbersAt(version), err)
			}
			readable = append(readable, version)
		}
	}
	slices.Sort(readable)
	return slices.Compact(readable)
}

// checkInStep checks that the log has the kept epochs and no other, and that its pointer is right.
func checkInStep(t *testing.T, lake *Lake) {
	t.Helper()
	epochs, err := lake.Epochs(t.Context())
	must(t, err)
	if versions := checkLog(t, lake); !slices.Equal(versions, epochs) {
		t.Fatalf("the log has the versions %v, and the lake the epochs %v", versions, epochs)
	}
	names, err := lake.store.List(t.Context(), "t/_delta_log")
	must(t, err)
	if _, checkpoints := delta.Versions(names); len(checkpoints) > 0 {
		pointer, err := lake.readAll(t.Context(), "t/_delta_log/_last_checkpoint")
		if err != nil || !strings.HasPrefix(string(pointer), fmt.Sprintf(`{"version":%d,`, slices.Max(checkpoints))) {
			t.Fatalf("the checkpoints are %v, and the pointer is %s: %v", checkpoints, pointer, err)
		}
	}
}

func TestDeltaLogFollowsTheCommits(t *testing.T) {
	for _, keep := range []int{0, 1, 12} {
		lake := open(t, t.TempDir())
		for _, count := range []int{1, 9, 1, 12} {
			if notices := mustAddEpochs(t, lake, Options{KeepEpochs: keep, Delta: true}, count); notices != "" {
				t.Errorf("the notices were %q", notices)
			}
			checkInStep(t, lake)
		}
	}
}

// The hashes do not fit in the writer's memory, and the removals take several passes.
func TestDeltaLogOfATableBeyondTheMemory(t *testing.T) {
	const rows, step = 720_000, 50_000
	lake, err := Open(t.TempDir())
	must(t, err)
	w, err := lake.LockWith(t.Context(), Options{Delta: true, Memory: 1})
	must(t, err)
	defer w.Close()
	table := Table{Name: "t", Schema: schemas.Schema{Name: "t", Fields: []schemas.Field{{Name: "n", Kind: schemas.Int}}}, Changes: true}
	for version := range int64(3) {
		changes := schemas.NewTable(table.FileSchema())
		add := func(lo, hi, change int64) {
			for n := lo; n < hi; n++ {
				changes.Columns[0].Ints, changes.Columns[1].Ints = append(changes.Columns[0].Ints, n/2), append(changes.Columns[1].Ints, change)
			}
		}
		if version == 0 {
			add(0, rows, 1)
		} else {
			add((version-1)*step, version*step, -1)
			add(rows+(version-1)*step, rows+version*step, 1)
		}
		epoch := w.Begin()
		file, err := epoch.WritePart(t.Context(), table, 0, func(yield func(*schemas.Table, error) bool) { yield(changes, nil) }, nil)
		must(t, err)
		table.Files = append(table.Files, file)
		must(t, epoch.Commit(t.Context(), &Commit{Tables: []Table{table}}))
	}
	if w.logs["t"].masks.files[0].hashes != nil {
		t.Error("the snapshot's hashes are held")
	}
	got, err := readVersion(t.Context(), lake, 0, 3)
	must(t, err)
	if len(got) != rows || got[0] != step || got[1] != step || got[rows-1] != step+rows/2-1 {
		t.Errorf("got %d rows, from %v", len(got), got[:2])
	}
}

func TestDeltaLogOnS3ThroughFaults(t *testing.T) {
	server, lake := s3test.Start(t), open(t, "s3://bucket/lake")
	mustAddEpochs(t, lake, Options{KeepEpochs: 2}, 2)
	server.Flake(23)
	mustAddEpochs(t, lake, Options{KeepEpochs: 2, Delta: true}, 2)
	checkInStep(t, lake)
	mustAddEpochs(t, lake, Options{KeepEpochs: 1}, 1)
	if got, want := server.Keys(), []string{"lake/_commits/5.json", "lake/t/epoch=5/part-0.parquet"}; !slices.Equal(got, want) {
		t.Errorf("the bucket holds %q, want %q", got, want)
	}
}

func TestCrashAtEachStepOfADeltaLog(t *testing.T) {
	on, off := Options{KeepEpochs: 2, Delta: true}, Options{KeepEpochs: 2}
	for name, c := range map[string]struct {
		epochs                int
		before, during, after Options
	}{
		"retention":       {5, on, on, on},
		"turning on":      {3, off, on, on},
		"turning off":     {3, on, off, off},
		"off and then on": {3, on, off, on},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			start := t.TempDir()
			mustAddEpochs(t, open(t, start), c.before, c.epochs)
			var wantFiles []string // wherever the crash was
			for step, crashed := 1, true; crashed; step++ {
				dir := t.TempDir()
				must(t, os.CopyFS(dir, os.DirFS(start)))
				lake := open(t, dir)
				_, err := addEpochs(t.Context(), &Lake{store: &failingStore{Store: lake.store, step: step, crash: true}}, c.during, 1)
				crashed = err != nil
				epochs, err := lake.Epochs(t.Context())
				must(t, err)
				newest, versions := slices.Max(epochs), checkLog(t, lake)
				if len(versions) > 0 && slices.Max(versions) > newest || c.before.Delta && c.during.Delta && !slices.Contains(versions, newest-1) {
					t.Fatalf("after step %d the lake has the epochs %v, and the log the versions %v", step, epochs, versions)
				}
				mustAddEpochs(t, lake, c.after, 1)
				if c.after.Delta {
					checkInStep(t, lake)
				}
				mustAddEpochs(t, lake, c.after, int(10-newest-1))
				if wantFiles == nil {
					wantFiles = listFiles(t, dir)
				}
				if got := listFiles(t, dir); !slices.Equal(got, wantFiles) || slices.ContainsFunc(got, func(name string) bool { return strings.Contains(name, "0004.bin") }) {
					t.Fatalf("after step %d the lake comes to hold %q, want %q", step, got, wantFiles)
				}
			}
		})
	}
}

func TestDamagedDeltaLogIsWrittenAgain(t *testing.T) {
	options := Options{KeepEpochs: 3, Delta: true}
	for name, damage := range map[string]func(log string) error{
		"gap":        func(log string) error { return os.Remove(filepath.Join(log, delta.EntryName(3))) },
		"entry":      func(log string) error { return os.Truncate(filepath.Join(log, delta.EntryName(4)), 40) },
		"checkpoint": func(log string) error { return os.Truncate(filepath.Join(log, delta.CheckpointName(2)), 40) },
		"removed":    os.RemoveAll,
	} {
		dir := t.TempDir()
		lake := open(t, dir)
		mustAddEpochs(t, lake, options, 4)
		must(t, damage(filepath.Join(dir, "t", "_delta_log")))
		if notices := mustAddEpochs(t, lake, options, 0); strings.Contains(notices, "writing the Delta log again") == (name == "removed") {
			t.Errorf("%s: the notices were %q", name, notices)
		}
		checkInStep(t, lake)
	}
}

func TestAnotherEnginesEntryStopsTheRun(t *testing.T) {
	dir := t.TempDir()
	lake := open(t, dir)
	mustAddEpochs(t, lake, Options{Delta: true}, 2)
	theirs := filepath.Join(dir, "t", "_delta_log", delta.EntryName(3))
	must(t, os.WriteFile(theirs, []byte(`{"commitInfo":{"engineInfo":"Apache-Spark"}}`), 0o666))
	_, err := addEpochs(t.Context(), lake, Options{Delta: true}, 1)
	if _, statErr := os.Stat(theirs); statErr != nil || err == nil || !strings.Contains(err.Error(), "3.json was not written by Joist") {
		t.Fatalf("got %v, and for their file %v", err, statErr)
	}
}

func TestVersionOfADamagedEpochIsUnreadable(t *testing.T) {
	dir := t.TempDir()
	lake := open(t, dir)
	mustAddEpochs(t, lake, Options{}, 4)
	must(t, os.Remove(filepath.Join(dir, "t", "epoch=3", "part-0.parquet")))
	if notices := mustAddEpochs(t, lake, Options{Delta: true}, 2); !strings.Contains(notices, "so version 3 of the Delta table t cannot be read") {
		t.Errorf("the notices were %q", notices)
	}
	for version := int64(1); version <= 6; version++ {
		got, err := readVersion(t.Context(), lake, 0, version)
		if damaged := version == 3 || version == 4; damaged != errors.Is(err, fs.ErrNotExist) || !damaged && !slices.Equal(got, numbersAt(version)) {
			t.Errorf("version %d is %v, %v", version, got, err)
		}
	}
}

func TestStatisticsOfAFile(t *testing.T) {
	rows := sample(1_700_000_000)
	rows.Schema.Fields[1].Timestamp, rows.Columns[1].Ints[2], rows.Columns[3].Texts[1] = true, -86400, `"a`
	stats, err := statsFromFooter(Table{Schema: rows.Schema}, written(t, rows, []uint32{1, 0, 2}).Metadata())
	const want = `{"numRecords":3,"minValues":{"group":"\"a","time":"1969-12-31T00:00:00.000Z"},` +
		`"maxValues":{"group":"g","time":"2023-11-14T22:13:20.000Z"},"nullCount":{"closed":0,"group":1,"time":1,"weight":0}}`
	if err != nil || stats.text != want {
		t.Errorf("got %s, want %s: %v", stats.text, want, err)
	}
}

func TestKeepFor(t *testing.T) {
	type step struct {
		hour    int
		options Options
		oldest  int64
	}
	day, grace := Options{KeepFor: 24 * time.Hour}, Options{KeepFor: 24 * time.Hour, Grace: true}
	for name, steps := range map[string][]step{
		"an epoch ages from when it is replaced": {{0, day, 1}, {100, day, 1}, {123, day, 1}, {124, day, 2}, {500, day, 4}},
		"either limit is enough":                 {{0, day, 1}, {1, day, 1}, {2, Options{KeepEpochs: 2, KeepFor: time.Hour * 24}, 2}, {30, Options{KeepEpochs: 9, KeepFor: time.Hour}, 3}},
		"a new limit applies at once":            {{0, Options{}, 1}, {1, Options{}, 1}, {100, day, 2}},
		"but not with grace":                     {{0, Options{}, 1}, {1, Options{}, 1}, {100, grace, 1}, {123, grace, 1}, {124, grace, 3}},
	} {
		lake := open(t, t.TempDir())
		for i, step := range steps {
			w, err := lake.LockWith(t.Context(), step.options)
			must(t, err)
			w.now = func() time.Time { return time.Date(2030, 1, 1, step.hour, 0, 0, 0, time.UTC) }
			must(t, commitNumbers(t.Context(), w))
			w.Close()
			if epochs, err := lake.Epochs(t.Context()); err != nil || epochs[0] != step.oldest {
				t.Errorf("%s: after step %d the epochs are %v, want them from %d: %v", name, i, epochs, step.oldest, err)
			}
		}
	}
}

func TestRetentionPassesADamagedCommit(t *testing.T) {
	dir := t.TempDir()
	lake := open(t, dir)
	mustAddEpochs(t, lake, Options{}, 4)
	must(t, os.Truncate(filepath.Join(dir, "_commits", "2.json"), 10))
	if notices := mustAddEpochs(t, lake, Options{KeepEpochs: 3, Delta: true}, 1); !strings.Contains(notices, "epoch 2 is damaged") {
		t.Errorf("the notices were %q", notices)
	}
	checkInStep(t, lake)
}
