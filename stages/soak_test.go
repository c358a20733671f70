package stages_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/joistflow/joist/pipeline"
)

// footprint is what a long run must keep level.
type footprint struct{ heap, goroutines, files, disk int64 }

func measureFootprint(t *testing.T, lake string) footprint {
	runtime.GC()
	runtime.GC() // the second empties the pools
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	now := footprint{heap: int64(memory.HeapAlloc), goroutines: int64(runtime.NumGoroutine())}
	err := fs.WalkDir(os.DirFS(lake), ".", func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			now.files, now.disk = now.files+1, now.disk+info.Size()
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
	return now
}

func (f footprint) max(g footprint) footprint {
	return footprint{max(f.heap, g.heap), max(f.goroutines, g.goroutines), max(f.files, g.files), max(f.disk, g.disk)}
}

// inOwnProcess reports whether the test is alone in its process, and otherwise runs it in one. What other
// tests leave on the heap would hide any growth, and slow each collection.
func inOwnProcess(t *testing.T) bool {
	if os.Getenv("JOIST_TEST_ALONE") != "" {
		return true
	}
	t.Parallel()
	alone := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	alone.Env = append(os.Environ(), "JOIST_TEST_ALONE=1")
	if said, err := alone.CombinedOutput(); err != nil || !bytes.Contains(said, []byte("--- PASS: "+t.Name())) {
		t.Errorf("%v\n%s", err, said)
	}
	return false
}

// The vertices drift, so that labels which never come back must be forgotten too.
func TestSlidingWindowStaysLevel(t *testing.T) {
	const rowsPerEpoch = 10
	epochs := int64(600)
	if testing.Short() {
		t.Skip("it measures memory, which the race detector distorts")
	} else if os.Getenv("JOIST_LONG") != "" {
		epochs = 10_000
	}
	if !inOwnProcess(t) {
		return
	}
	feed, random := make(chan pipeline.Interaction, rowsPerEpoch), rand.New(rand.NewPCG(1, 1))
	go func() {
		defer close(feed)
		for now := range epochs*rowsPerEpoch + rowsPerEpoch {
			members := make([]string, 2+random.IntN(3))
			for i := range members {
				members[i] = fmt.Sprint("a vertex with the number ", now+random.Int64N(8))
			}
			select {
			case feed <- pipeline.Interaction{Members: members, Time: &now}:
			case <-t.Context().Done():
				return
			}
		}
	}()
	p := newProject(t)
	p.lake, p.extra = true, []pipeline.Spec{pipeline.Feed("feed", feed)}
	built, err := p.build(fmt.Sprintf(`- {id: all, type: feed}
- {id: recent, type: window, from: all, last: 200}
- {id: facets, type: reduce, from: recent}
- {id: supports, type: support, from: facets}
- {id: trussness, type: peel, from: supports, save: changes}
follow: {rows: %d, every: 100ms}
lake: {keep_epochs: 5}`, rowsPerEpoch))
	if err != nil {
		t.Fatal(err)
	}

	var peaks [4]footprint // of each quarter of the run
	err = built.Run(t.Context(), pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) {
		if event.Kind == pipeline.Committed && event.Epoch < epochs && event.Epoch%(epochs/200) == 0 {
			quarter := 4 * event.Epoch / epochs
			peaks[quarter] = peaks[quarter].max(measureFootprint(t, filepath.Join(p.dir, "lake")))
		}
	}})
	early, late := peaks[0].max(peaks[1]), peaks[3]
	t.Logf("peaks by quarter: %+v", peaks)
	if err != nil || late.heap == 0 {
		t.Fatalf("the run ended early: %v", err)
	}
	if late.heap > early.heap+1<<20 || late.goroutines > early.goroutines+4 || late.files > early.files*5/4 || late.disk > early.disk*5/4 {
		t.Fatalf("the footprint grew from %+v to %+v", early, late)
	}
}
