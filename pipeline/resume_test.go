package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline/internal/state"
)

const chain = header + `- {id: big, type: large, from: in, min_size: %s}
- {id: n, type: tally, from: big}
- {id: other, type: tally, from: in, save: %s}
`

func TestChangedOptionRecomputesThatStageAndLaterOnes(t *testing.T) {
	b := newHarness(t)
	b.run(fmt.Sprintf(chain, "", "true"), "a", "a b", "a b c")
	b.run(fmt.Sprintf(chain, "2e0", "true"))
	b.wantEpochs(1)

	b.run(fmt.Sprintf(chain, "3", "true"))
	b.wantJobs(map[string]int{"big": 1, "n": 1})
	b.wantRows(b.latest(), "n", "1")
	b.wantRows(b.latest(), "other", "3")

	for epoch, save := range []string{"false", "changes", "true"} {
		b.run(fmt.Sprintf(chain, "3", save))
		b.wantJobs(map[string]int{})
		if table, found := b.latest().Table("other"); b.latest().Epoch != int64(epoch+3) || found != (save != "false") || table.Changes != (save == "changes") {
			t.Fatalf("with save: %s, epoch %d has %+v", save, b.latest().Epoch, table)
		}
	}
}

func TestDamagedStateIsNamedAndRebuilt(t *testing.T) {
	for name, damage := range map[string]func(path string) error{
		"missing":  os.Remove,
		"checksum": func(path string) error { return os.Truncate(path, 100) },
	} {
		b, text := newHarness(t), fmt.Sprintf(chain, "2", "true")
		b.run(text, "a", "a b")
		must(t, damage(filepath.Join(b.dir, "lake", "_state", "big.1.state")))
		b.run(text, "b c")
		if !strings.Contains(b.notices, "big.1.state") || !strings.Contains(b.notices, name) {
			t.Fatalf("the notices were %q", b.notices)
		}
		b.wantRows(b.latest(), "n", "2")
		b.run(text, "c d")
		b.wantRows(b.latest(), "n", "3")
		if b.notices != "" {
			t.Fatalf("the notices were %q", b.notices)
		}
	}
}

// lastTwo keeps the two groups that came last, and so retracts rows.
func lastTwo() Stage {
	run := func(ctx context.Context, job *Job) error {
		rows, err := job.Inputs[0].Table()
		if err != nil {
			return err
		}
		return job.Emit(ctx, rows.Filter(func(row int) bool { return row >= rows.Len()-2 }))
	}
	return Stage{Run: run}
}

func TestChangesGiveEveryKeptEpochWhole(t *testing.T) {
	b := newHarness(t).withStage(lastTwo())
	text := "lake: {keep_epochs: 4, snapshot_every: 3}\n" + header + `- {id: recent, type: custom, from: in}
- {id: split, type: by_size, from: recent, save: changes}`
	groups := []string{"a b", "a b", "c", "a b", "d e f", "c", "c", "g h", "a b"}
	label := func(group string) string { return fmt.Sprint(group, "@", len(strings.Fields(group))) }
	b.run(text, groups[:2]...)
	for _, group := range groups[2:] {
		b.run(text, group)
	}
	b.wantEpochs(5, 6, 7, 8)
	for epoch := int64(5); epoch <= 8; epoch++ {
		commit, err := b.lake().Commit(t.Context(), epoch)
		must(t, err)
		b.wantRows(commit, "split", label(groups[epoch-1]), label(groups[epoch]))
	}
	// Epoch 3 changed nothing, so the snapshots are at 1 and 5 and then 8.
	if folders, _ := filepath.Glob(filepath.Join(b.dir, "lake", "split", "*")); len(folders) != 4 {
		t.Fatalf("the table has the folders %q", folders)
	}
}

func TestLongStateChainIsRewritten(t *testing.T) {
	b := newHarness(t)
	feed := make(chan Interaction, 2*state.MaxChain)
	var want []string
	for i := range cap(feed) {
		want = append(want, fmt.Sprint("a b", i))
		feed <- Interaction{Members: strings.Fields(want[i])}
	}
	close(feed)
	text := "follow: {rows: 1}\n" + header + "- {id: out, type: large, from: in}"
	p, err := b.build(text, feed)
	must(t, err)
	b.jobs = map[string]int{}
	must(t, p.Run(t.Context(), RunOptions{Follow: true}))
	b.run(text, "y z")
	b.wantJobs(map[string]int{"out": 1})
	b.wantRows(b.latest(), "out", append(want, "y z")...)
	if files, _ := filepath.Glob(filepath.Join(b.dir, "lake", "_state", "*")); b.latest().Epoch != 2*state.MaxChain+1 || len(files) != 3 {
		t.Fatalf("epoch %d has %d state files", b.latest().Epoch, len(files))
	}
}

func TestLostTableIsWrittenAgain(t *testing.T) {
	b, text := newHarness(t), fmt.Sprintf(chain, "2", "true")
	b.run(text, "a", "a b")
	must(t, os.RemoveAll(filepath.Join(b.dir, "lake", "n")))
	b.run(text)
	b.wantJobs(map[string]int{})
	b.wantRows(b.latest(), "n", "1")
	if !strings.Contains(b.notices, "is missing; writing the table again") {
		t.Fatalf("the notices were %q", b.notices)
	}
}

// newest keeps only the rows of the latest arrival, as a sliding window would.
func newest() Stage {
	stage := lastTwo()
	stage.Expires = true
	stage.Track = func(_ context.Context, _ *Job, previous Input) (Update, error) {
		old, err := previous.Table()
		return func(ctx context.Context, job *Job) error {
			added, _, err := job.Inputs[0].Changes()
			err, old = errors.Join(err, job.Retract(ctx, old), job.Emit(ctx, added)), added
			return err
		}, err
	}
	return stage
}

func TestSingleRunsKeepTheirStateLevel(t *testing.T) {
	b := newHarness(t).withStage(newest())
	text := header + "- {id: recent, type: custom, from: in}"
	var peaks [2]int64
	for run := range 24 {
		var names []string
		for i := range 300 {
			names = append(names, fmt.Sprintf("%02d-%03d", run, i))
		}
		b.run(text, strings.Join(names, " "))
		b.wantRows(b.latest(), "recent", strings.Join(names, " "))
		var bytes int64
		for _, chain := range b.latest().State {
			for _, file := range chain {
				bytes += file.Bytes
			}
		}
		peaks[run/12] = max(peaks[run/12], bytes)
	}
	if peaks[1] > peaks[0]*5/4 {
		t.Fatalf("the state grew from %d to %d bytes", peaks[0], peaks[1])
	}
}
