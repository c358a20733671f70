package pipeline

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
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
