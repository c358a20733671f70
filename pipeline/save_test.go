package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/joistflow/joist/connectors/lake"
)

// flipByte damages a file of the lake, and leaves its size.
func (b *harness) flipByte(name string) {
	path := filepath.Join(b.dir, "lake", name)
	contents, err := os.ReadFile(path)
	must(b.t, err)
	contents[len(contents)/2] ^= 1
	must(b.t, os.WriteFile(path, contents, 0o666))
}

func TestDamagedTableIsWrittenAgain(t *testing.T) {
	for _, c := range []struct {
		save, file string
		more       []string
	}{
		{"changes", "out/epoch=1/part-0.parquet", []string{"e f"}},
		{"changes", "out/epoch=2/part-0.parquet", nil},
		{"true", "out/epoch=2/part-0.parquet", nil},
	} {
		b, text := newHarness(t), header+"- {id: out, type: large, from: in, save: "+c.save+"}"
		b.run(text, "a b")
		b.run(text, "c d")
		b.flipByte(c.file)
		b.run(text, c.more...)
		if !strings.Contains(filepath.ToSlash(b.notices), c.file+" does not match the checksum in its commit; writing the table again") {
			t.Errorf("%+v: the notices were %q", c, b.notices)
		}
		b.wantEpochs(1, 2, 3)
		b.wantRows(b.latest(), "out", append(c.more, "a b", "c d")...)
	}
}

func TestFollowerNoticesADamagedSnapshot(t *testing.T) {
	b, feed := newHarness(t), make(chan Interaction, 1)
	b.jobs = map[string]int{}
	p, err := b.build("follow: {rows: 1}\nlake: {snapshot_every: 1e6}\n"+header+"- {id: out, type: large, from: in, save: changes}", feed)
	must(t, err)
	var groups []string
	send := func() {
		groups = append(groups, fmt.Sprint("a b", len(groups)))
		feed <- Interaction{Members: strings.Fields(groups[len(groups)-1])}
	}
	send()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	must(t, p.Run(ctx, RunOptions{Follow: true, Observe: func(event Event) {
		if event.Kind == Notice {
			b.notices += event.Text
		}
		if event.Kind != Committed {
			return
		}
		if len(groups) == 2 {
			b.flipByte("out/epoch=1/part-0.parquet")
		}
		if b.notices == "" {
			send()
		} else {
			close(feed)
		}
	}}))
	if !strings.Contains(b.notices, "writing the table again") {
		t.Errorf("the notices were %q", b.notices)
	}
	b.wantRows(b.latest(), "out", groups...)
}

// groupOfSize returns a group as the harness takes it, and as wantRows shows it once it is split by size.
func groupOfSize(size int) (group, row string) {
	names := make([]string, size)
	for i := range names {
		names[i] = fmt.Sprintf("%03d", i)
	}
	group = strings.Join(names, " ")
	return group, fmt.Sprint(group, "@", size)
}

// rowsWritten counts the rows in a table's files of the newest epoch.
func rowsWritten(commit *lake.Commit, name string) (rows int64) {
	table, _ := commit.Table(name)
	for _, file := range table.Files {
		if file.Epoch == commit.Epoch {
			rows += file.Rows
		}
	}
	return rows
}

func TestOnlyChangedPartitionsAreWritten(t *testing.T) {
	const stages = header + "- {id: split, type: by_size, from: in}"
	b, withLog := newHarness(t), "lake: {delta: true}\n"+stages
	var want []string
	for _, step := range []struct {
		text    string
		sizes   []int
		written int64
	}{
		{stages, []int{1, 1, 2, 2, 3, 3}, 6},
		{stages, []int{3}, 7}, // the newest folder is the table
		{withLog, nil, 0},
		{withLog, []int{3}, 8},
		{withLog, []int{3}, 5},
		{withLog, []int{4}, 1},
		{withLog, []int{1}, 5}, // it shared a file with size 2
		{withLog, []int{1}, 4},
		{stages, nil, 12},
	} {
		var groups []string
		for _, size := range step.sizes {
			group, row := groupOfSize(size)
			groups, want = append(groups, group), append(want, row)
		}
		b.run(step.text, groups...)
		commit := b.latest()
		b.wantRows(commit, "split", want...)
		if got := rowsWritten(commit, "split"); got != step.written || (commit.Format == lake.Format) != (step.text == stages) {
			t.Fatalf("epoch %d has format %d and wrote %d rows, want %d", commit.Epoch, commit.Format, got, step.written)
		}
	}
}

// growingSource is a source whose cursor grows with every poll, as that of a folder does with its files.
func growingSource(feed Spec) Spec {
	return Spec{Type: "folder", Output: feed.Output, New: func(node *Node) (Stage, error) {
		stage, err := feed.New(node)
		poll := stage.Poll
		stage.Poll = func(ctx context.Context, job *Job, request PollRequest) (Arrival, error) {
			var read string
			_ = json.Unmarshal(request.Cursor, &read) // there is none at first
			arrival, err := poll(ctx, job, request)
			arrival.Cursor, _ = json.Marshal(read + strings.Repeat("x", 200))
			return arrival, err
		}
		return stage, err
	}}
}

func TestGrowthIsBounded(t *testing.T) {
	const epochs = 120
	b, feed, random := newHarness(t), make(chan Interaction, epochs), rand.New(rand.NewPCG(1, 1))
	b.extra, b.jobs = []Spec{growingSource(Feed("feed", feed))}, map[string]int{}
	var want []string
	for i := range epochs { // mostly a new partition, and sometimes a late row for an old one
		size := i + 1
		if i%8 == 7 {
			size = 1 + random.IntN(i)
		}
		group, row := groupOfSize(size)
		want = append(want, row)
		feed <- Interaction{Members: strings.Fields(group)}
	}
	close(feed)
	p, err := b.build("version: 2\noutput: lake\nfollow: {rows: 1}\nstages:\n- {id: in, type: folder}\n- {id: split, type: by_size, from: in}", feed)
	must(t, err)
	must(t, p.Run(t.Context(), RunOptions{Follow: true}))

	var written int64
	for epoch := int64(1); epoch <= epochs; epoch++ {
		commit, err := b.lake().Commit(t.Context(), epoch)
		must(t, err)
		if epoch%10 == 0 {
			b.wantRows(commit, "split", want[:epoch]...)
		}
		written += rowsWritten(commit, "split")
		info, err := os.Stat(filepath.Join(b.dir, "lake", "_commits", fmt.Sprint(epoch, ".json")))
		must(t, err)
		if files := len(commit.Tables[0].Files); files > smallSpans || epoch > 20 && info.Size() > 6000 {
			t.Fatalf("epoch %d has %d files, and a commit of %d bytes", epoch, files, info.Size())
		}
	}
	if written > 8*epochs { // written whole each time, it would be 60 times
		t.Errorf("%d rows were written for a table of %d", written, epochs)
	}
	resumes, _ := filepath.Glob(filepath.Join(b.dir, "lake", "_resume", "*"))
	if newest := b.latest(); len(resumes) != 1 || len(newest.Stages[0].Cursor) < 200*epochs || newest.State["split"] == nil {
		t.Errorf("the lake has %q, and its newest commit a cursor of %d bytes", resumes, len(newest.Stages[0].Cursor))
	}
}

func TestLakeSettings(t *testing.T) {
	week := 7 * 24 * time.Hour
	for text, want := range map[string]lake.Options{
		"version: 1": {},
		"version: 2": {KeepFor: week, Grace: true, Delta: true},
		"version: 2\nlake: {delta: false, keep_for: forever}": {},
		"version: 1\nlake: {delta: true, keep_for: 1.5d}":     {KeepFor: 36 * time.Hour, Delta: true},
		"version: 2\nlake: {keep_for: 1w, keep_epochs: 3}":    {KeepEpochs: 3, KeepFor: week, Delta: true},
	} {
		b := newHarness(t)
		p, err := b.build(text+"\nstages: [{id: in, type: feed}]", nil)
		must(t, err)
		again, err := b.build(p.config.YAML(), nil)
		must(t, err)
		if got := p.config.lakeOptions(); fmt.Sprint(got) != fmt.Sprint(want) || again.config.Lake != p.config.Lake {
			t.Errorf("%q gives %+v, want %+v, and is written as %s", text, got, want, p.config.YAML())
		}
	}
	for _, bad := range []string{"7", "0d", "-1h", "never", "99999999w"} {
		if _, err := newHarness(t).build("lake: {keep_for: "+bad+"}\n"+header, nil); err == nil || !strings.Contains(err.Error(), "p.yaml:1: lake.keep_for must be a duration") {
			t.Errorf("with %s: got %v", bad, err)
		}
	}
}

func TestRaisingTheVersionKeepsEveryEpoch(t *testing.T) {
	b, text := newHarness(t), header+"- {id: out, type: large, from: in}"
	b.run(text, "a b")
	b.run(text, "c d")
	for _, name := range []string{"1.json", "2.json"} { // they were committed long ago
		path := filepath.Join(b.dir, "lake", "_commits", name)
		commit, err := os.ReadFile(path)
		must(t, err)
		at := strings.Index(string(commit), `"time": "`) + len(`"time": "`)
		must(t, os.WriteFile(path, slices.Replace(commit, at, at+4, []byte("2001")...), 0o666))
	}
	raised := strings.Replace(text, "version: 1", "version: 2", 1)
	b.run(raised)
	b.wantJobs(map[string]int{})
	b.wantEpochs(1, 2, 3)
	if !strings.Contains(b.notices, "lake.keep_for: forever") {
		t.Errorf("the notices were %q", b.notices)
	}
	b.run("lake: {keep_for: 7d}\n"+raised, "e f")
	b.wantEpochs(2, 3, 4)
}
