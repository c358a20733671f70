package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/joistflow/joist/schemas"
)

// manyGroups are enough for their files to be worth a task.
func manyGroups() []string {
	groups := make([]string, minPartRows)
	for i := range groups {
		groups[i] = fmt.Sprintf("a%d b%d", i%200, i/200)
	}
	return groups
}

func TestWorkersWriteToASharedLake(t *testing.T) {
	s := newTestServer(t)
	b := newHarness(t).withStage(Stage{Run: passOn})
	// This stage holds the commit back until workers have left a Parquet file and a state file.
	b.extra = append(b.extra, Spec{
		Type: "watch", Inputs: b.extra[0].Inputs, Output: schemas.Interactions(),
		New: func(*Node) (Stage, error) {
			return Stage{Run: func(context.Context, *Job) error {
				for start := time.Now(); time.Since(start) < 30*time.Second; time.Sleep(10 * time.Millisecond) {
					if staged, err := filepath.Glob(filepath.Join(b.dir, "lake", "_joist_scratch", "[A-Z2-7]*", "*")); len(staged) >= 2 || err != nil {
						return err
					}
				}
				return errors.New("no worker wrote to the lake")
			}}, nil
		},
	})
	text := s.pipeline("p", "- {id: out, type: custom, from: in, save: true}\n- {id: watch, type: watch, from: out}\n")
	b.startWorker(text, "out")
	b.startWorker(text, "watch")
	b.run(text, manyGroups()...)
	b.wantRows(b.latest(), "out", manyGroups()...)
	if _, err := os.Stat(filepath.Join(b.dir, "lake", "_joist_scratch")); b.notices != "" || err == nil {
		t.Errorf("the scratch folder is left, or there are notices: %q", b.notices)
	}

	b.run(strings.Replace(text, "workers: true", "workers: false", 1)) // the state that they wrote serves
	b.wantEpochs(1)
	if b.notices != "" {
		t.Errorf("the notices are %q", b.notices)
	}
}

func TestWorkerWithALakeOfItsOwnLeavesItAlone(t *testing.T) {
	s := newTestServer(t)
	b, elsewhere := newHarness(t).withStage(Stage{Run: passOn}), newHarness(t).withStage(Stage{Run: passOn})
	text := s.pipeline("p", customStage)
	must(t, os.MkdirAll(filepath.Join(elsewhere.dir, "lake", "_joist_scratch"), 0o777))
	elsewhere.startWorker(text)
	b.run(text, manyGroups()...)
	b.wantRows(b.latest(), "out", manyGroups()...)
	if left, _ := filepath.Glob(filepath.Join(elsewhere.dir, "lake", "*", "*")); len(left) > 0 || b.notices != "" {
		t.Errorf("the worker's lake has %q, and the notices are %q", left, b.notices)
	}
}
