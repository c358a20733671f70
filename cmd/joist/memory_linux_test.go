package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/dustin/go-humanize"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages"
)

const (
	programBytes = 50e6 // what the promise allows beside the budget
	leastBudget  = 32e6
)

// reportPeak runs its arguments, and prints their peak in bytes. A process starts with its parent's peak as its
// own, so the tests cannot measure their children themselves.
func reportPeak() {
	cmd := exec.Command(os.Args[1], os.Args[2:]...)
	cmd.Stderr = os.Stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(exitUsage)
	}
	fmt.Print(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss << 10)
	os.Exit(cmd.ProcessState.ExitCode())
}

func TestEveryStageTypeHasAMemoryCase(t *testing.T) {
	for _, spec := range stages.All() {
		uses := regexp.MustCompile(`type: ` + spec.Type + `\b`)
		if !slices.ContainsFunc(memoryCases(), func(c memoryCase) bool {
			return strings.Fields(c.name)[0] == spec.Type && uses.MatchString(c.stages)
		}) {
			t.Errorf("memoryCases has no case for %s", spec.Type)
		}
	}
}

func TestMemoryIsAPromise(t *testing.T) {
	program := os.Getenv("JOIST_PROGRAM")
	if program == "" {
		t.Skip("JOIST_PROGRAM is not set; run make test-memory")
	}
	address := freeAddresses(t, 1)[0]
	startServer(t, fmt.Sprintf("listen: %q\njetstream {store_dir: %q}\n", address, t.TempDir()))
	rig := &memoryRig{program: program, dir: t.TempDir(), url: "nats://" + address}
	writeMemoryInputs(t, rig.dir)
	for _, c := range memoryCases() {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			rig.check(t, c)
		})
	}
}

// memoryRig runs the program on the files of one folder.
type memoryRig struct {
	program, dir, url string
	lakes             sync.Map // by stages: a function that returns the lake which they write
}

// outcome is how a run ended.
type outcome struct {
	peak          float64
	failed        bool
	said          string
	lake, subject string
}

func (r *memoryRig) check(t *testing.T, c memoryCase) {
	before := r.prepared(t, c.before)
	free := r.run(t, c.stages, before, 0)
	if free.failed {
		t.Fatal(free.said)
	}
	t.Logf("free: %.0f MB", free.peak/1e6)
	if c.inputBytes < 1.5*leastBudget && free.peak < 1.2*(leastBudget+programBytes) {
		t.Errorf("the free run takes only %.0f MB, so the case needs a larger input", free.peak/1e6)
	}
	got := r.runWithin(t, c.stages, before, leastBudget)
	for range c.refusals {
		asked := c.enough
		if refusal := regexp.MustCompile(`raise --memory to at least (\d+[MG]B)(, or|;) \w+`).FindStringSubmatch(got.said); refusal != nil {
			bytes, _ := humanize.ParseBytes(refusal[1])
			asked = float64(bytes)
		} else if asked == 0 || !regexp.MustCompile(`--memory.*, or \w+`).MatchString(got.said) {
			t.Fatalf("want a refusal with a budget and another remedy, but the program said:\n%s", got.said)
		}
		// Most of the program's own pages are in any peak, and are no work.
		if work := free.peak - 0.6*programBytes; asked > 2*work {
			t.Errorf("it asks for %.0f MB, though the work takes %.0f MB", asked/1e6, work/1e6)
		}
		got = r.runWithin(t, c.stages, before, asked)
	}
	if got.failed {
		t.Fatal(got.said)
	}
	if want, got := r.rowsOf(t, free), r.rowsOf(t, got); len(want) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("the rows are %v, and those of the free run %v", got, want)
	}
}

func (r *memoryRig) runWithin(t *testing.T, stages, before string, budget float64) outcome {
	t.Helper()
	got := r.run(t, stages, before, budget)
	t.Logf("--memory %.0fMB: %.0f MB, refused: %v", budget/1e6, got.peak/1e6, got.failed)
	if got.peak > budget+programBytes {
		t.Errorf("with --memory %.0fMB the peak is %.0f MB", budget/1e6, got.peak/1e6)
	}
	return got
}

// prepared returns a lake that a free run of the stages has written, or none for no stages. Cases share it.
func (r *memoryRig) prepared(t *testing.T, stages string) string {
	t.Helper()
	if stages == "" {
		return ""
	}
	prepare, _ := r.lakes.LoadOrStore(stages, sync.OnceValue(func() string {
		got := r.runIn(t, filepath.Join(r.dir, fmt.Sprint("lake", xxh3.HashString(stages))), stages, 0)
		if got.failed {
			t.Error(got.said)
		}
		return got.lake
	}))
	return prepare.(func() string)()
}

// run runs the stages on a copy of the lake before. A budget of zero is none.
func (r *memoryRig) run(t *testing.T, stages, before string, budget float64) outcome {
	t.Helper()
	output := filepath.Join(t.TempDir(), "lake")
	if before != "" {
		if err := linkTree(before, output); err != nil {
			t.Fatal(err)
		}
	}
	return r.runIn(t, output, stages, budget)
}

func (r *memoryRig) runIn(t *testing.T, output, stages string, budget float64) outcome {
	t.Helper()
	got := outcome{lake: output}
	name, settings := fmt.Sprint("run", xxh3.HashString(output)), "version: 2\n"
	if strings.Contains(stages, "SUBJECT") {
		got.subject, settings = name, fmt.Sprintf("%snats: {url: %q}\n", settings, r.url)
	}
	writeFile(t, r.dir, name+".yaml", settings+"stages:"+strings.ReplaceAll(stages, "SUBJECT", name))
	args := []string{r.program, "run", name + ".yaml", "--output", output, "--threads", "2", "--quiet"}
	if budget > 0 {
		args = append(args, "--memory", fmt.Sprintf("%.0f", budget))
	}
	var said strings.Builder
	cmd := exec.CommandContext(t.Context(), "test-peak", args...)
	cmd.Dir, cmd.Stderr = r.dir, &said
	printed, err := cmd.Output()
	got.failed, got.said = err != nil, said.String()
	if got.peak, err = strconv.ParseFloat(string(printed), 64); err != nil {
		t.Errorf("no peak: %s", got.said)
	}
	return got
}

// linkTree copies a lake. Its large files never change, so they are only linked.
func linkTree(from, to string) error {
	return fs.WalkDir(os.DirFS(from), ".", func(name string, entry fs.DirEntry, err error) error {
		source, target := filepath.Join(from, name), filepath.Join(to, name)
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			return os.MkdirAll(target, 0o777)
		case strings.HasSuffix(name, ".parquet") || strings.HasSuffix(name, ".state"):
			return os.Link(source, target)
		}
		contents, err := os.ReadFile(source)
		return errors.Join(err, os.WriteFile(target, contents, 0o666))
	})
}

// digest stands for some rows, in any order.
type digest struct {
	rows int64
	sum  uint64
}

// rowsOf returns a digest of each table that a run wrote, and of what it published.
func (r *memoryRig) rowsOf(t *testing.T, run outcome) map[string]digest {
	t.Helper()
	if run.subject != "" {
		return map[string]digest{"published": r.published(t, run.subject)}
	}
	results, err := lake.Open(run.lake)
	if err != nil {
		t.Fatal(err)
	}
	commit, err := results.Latest(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	digests := map[string]digest{}
	for _, table := range commit.Tables {
		if table.Files[len(table.Files)-1].Epoch != commit.Epoch {
			continue
		}
		var d digest
		for batch, err := range results.Read(t.Context(), table) {
			if err != nil {
				t.Fatal(err)
			}
			d.add(batch)
		}
		digests[table.Name] = d
	}
	return digests
}

func (d *digest) add(batch *schemas.Table) {
	// A set becomes the sum of its labels' hashes, as vertex numbers follow the order of the rows.
	for i, field := range batch.Schema.Fields {
		if field.Kind != schemas.Vertices {
			continue
		}
		sets, sums := batch.Columns[i].Sets, schemas.Sets{}
		for row := range sets.Len() {
			var sum uint32
			for _, v := range sets.At(row) {
				sum += uint32(xxh3.HashString(batch.Labels[v]))
			}
			sums.Append([]uint32{sum})
		}
		batch.Columns[i].Sets = sums
	}
	var key []byte
	for row := range batch.Len() {
		key = batch.AppendKey(key[:0], row)
		d.rows, d.sum = d.rows+1, d.sum+xxh3.Hash(key)
	}
}

func (r *memoryRig) published(t *testing.T, subject string) (d digest) {
	t.Helper()
	conn, err := nats.Connect(r.url)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	js, _ := jetstream.New(conn)
	name, err := js.StreamNameBySubject(t.Context(), subject)
	if err != nil {
		t.Fatal(err)
	}
	stream, err := js.Stream(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	for sequence := range stream.CachedInfo().State.LastSeq {
		message, err := stream.GetMsg(t.Context(), sequence+1)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(message.Data)) {
			d.rows, d.sum = d.rows+1, d.sum+xxh3.HashString(line)
		}
	}
	return d
}
