package pipeline

import (
	"bytes"
	"context"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// indexedStage copies its input, and keeps an index that its updates edit.
type indexedStage struct {
	edit  func(arrays map[string][]byte)
	want  map[string][]byte // a copy of what was last handed to the runner
	built int
	wrong bool
}

func (x *indexedStage) stage() Stage {
	return Stage{Track: x.track, Run: func(ctx context.Context, job *Job) error {
		rows, err := job.Inputs[0].Table()
		if err != nil {
			return err
		}
		return job.Emit(ctx, rows)
	}}
}

func (x *indexedStage) track(_ context.Context, job *Job, _ Input) (Update, error) {
	arrays := job.StoredIndex()
	for name, array := range arrays {
		x.wrong = x.wrong || len(arrays) != len(x.want) || !bytes.Equal(array, x.want[name])
	}
	if arrays == nil {
		x.built++
		arrays = map[string][]byte{"large": bytes.Repeat([]byte("0123456"), 200_000), "small": []byte("abc"), "empty": nil}
	}
	job.StoreIndex(func() map[string][]byte {
		x.want = map[string][]byte{}
		for name, array := range arrays {
			x.want[name] = slices.Clone(array)
		}
		return arrays
	})
	return func(ctx context.Context, job *Job) error {
		x.edit(arrays)
		added, _, err := job.Inputs[0].Changes()
		if err != nil {
			return err
		}
		return job.Emit(ctx, added)
	}, nil
}

const indexedPipeline = header + "- {id: copy, type: custom, from: in, save: changes}\n"

func TestStoredIndexComesBackAsItWasLeft(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	x := &indexedStage{edit: func(arrays map[string][]byte) {
		for _, name := range []string{"large", "small", "empty"} {
			array := arrays[name]
			switch random.IntN(4) {
			case 0:
				array = append(array, bytes.Repeat([]byte{byte(random.Int())}, random.IntN(1<<random.IntN(20)))...)
			case 1:
				array = array[:len(array)-random.IntN(len(array)/3+1)]
			}
			for range min(len(array), 1<<random.IntN(9)) {
				array[random.IntN(len(array))]++
			}
			arrays[name] = array
		}
	}}
	b := newHarness(t).withStage(x.stage())
	for range 25 {
		b.run(indexedPipeline, "a b")
	}
	if x.built != 1 || x.wrong {
		t.Fatalf("the index was built %d times; came back changed: %v", x.built, x.wrong)
	}
}

func TestSmallEditOfAnIndexWritesLittle(t *testing.T) {
	x := &indexedStage{edit: func(arrays map[string][]byte) { arrays["large"][500_000]++ }}
	b := newHarness(t).withStage(x.stage())
	b.run(indexedPipeline, "a b")
	b.run(indexedPipeline, "b c")
	files := b.latest().State["copy.index"]
	if len(files) != 2 || files[0].Bytes > 1000 || files[1].Epoch != 1 {
		t.Fatalf("the index is stored as %+v", files)
	}
}

func TestIndexIsBuiltAgainWhenDamagedOrOutdated(t *testing.T) {
	x := &indexedStage{edit: func(map[string][]byte) {}}
	b := newHarness(t).withStage(x.stage())
	b.run(indexedPipeline, "a b")
	for i := range 2 {
		file := b.latest().State["copy.index"][i]
		must(t, os.WriteFile(filepath.Join(b.dir, "lake", file.Path), make([]byte, file.Bytes), 0o666))
		b.run(indexedPipeline, "b c")
		if x.built != 2+i || !strings.Contains(b.notices, filepath.Base(file.Path)) {
			t.Fatalf("the index was built %d times, with the notices %q", x.built, b.notices)
		}
	}
	b.options.Follow = true
	b.run(indexedPipeline, "c d")
	if files := b.latest().State["copy.index"]; files != nil || x.built != 3 {
		t.Fatalf("a follower built the index %d times, and left %+v", x.built-3, files)
	}
	b.wantRows(b.latest(), "copy", "a b", "b c", "b c", "c d")
}

func TestCostlyTrackerIsBuiltOnlyWhereItWillServeAgain(t *testing.T) {
	for _, c := range []struct {
		save        string
		rows, built int
	}{{"true", 20_000, 0}, {"true", 100, 1}, {"changes", 20_000, 1}} {
		x := &indexedStage{edit: func(map[string][]byte) {}}
		stage := x.stage()
		stage.CostlyTrack = true
		b, text := newHarness(t).withStage(stage), strings.Replace(indexedPipeline, "changes", c.save, 1)
		b.run(text, slices.Repeat([]string{"a b"}, c.rows)...)
		b.run(text, "b c")
		if table, _ := b.latest().Table("copy"); x.built != c.built || table.Rows != int64(c.rows+1) {
			t.Errorf("%+v: the tracker was built %d times, and the table has %d rows", c, x.built, table.Rows)
		}
	}
}
