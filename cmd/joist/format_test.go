package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Each folder holds a lake that an earlier Joist wrote, its input, and what it showed. Never write one again.
func TestLakesOfEachFormatOpenAndContinue(t *testing.T) {
	for path := range readRepository(t, "testdata/format-*/pipeline.yaml") {
		dir := copyTestdata(t, filepath.Dir(path))
		show := func(lake, table string, epoch int) string { return sortedRows(t, dir, lake, table, epoch) }
		writeFile(t, dir, "in/3.csv", "members,time\nrice sugar flour,2025-01-21\n")
		joist(t, dir, "run", "pipeline.yaml")
		joist(t, dir, "run", "pipeline.yaml", "--output", "batch")
		for _, table := range []string{"orders", "trussness", "summary"} {
			for epoch := 1; epoch <= 2; epoch++ {
				want, err := os.ReadFile(filepath.Join(dir, "want", fmt.Sprintf("%s.%d.jsonl", table, epoch)))
				if got := show("lake", table, epoch); err != nil || got != string(want) {
					t.Errorf("%s: epoch %d of %s is\n%s%v", path, epoch, table, got, err)
				}
			}
			if got, want := show("lake", table, 3), show("batch", table, 1); got != want {
				t.Errorf("%s: continued, %s is\n%swant\n%s", path, table, got, want)
			}
		}
		// The stored state served: only the new file's rows were written as changes.
		if files := joist(t, dir, "show", "lake", "trussness", "--files"); strings.Count(files, "\n") != 3 {
			t.Errorf("%s: trussness was computed afresh, into\n%s", path, files)
		}
	}
}
