package main

import (
	"bytes"
	"errors"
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

func TestLakeOfFormatTwoContinuesFromItsHistoryAndItsLogs(t *testing.T) {
	stored := filepath.Join(repositoryRoot(t), "testdata", "format-2")
	dir, batch := copyTestdata(t, stored), copyTestdata(t, stored)
	for _, name := range []string{"in", "lake/_state"} {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	const later = "members,time\nrice sugar flour,2025-01-21\n"
	writeFile(t, dir, "in/3.csv", later)
	writeFile(t, batch, "in/3.csv", later)
	// The stored cursor must know this file by its content.
	writeFile(t, dir, "in/renamed.csv", "members,time\nflour sugar egg,2025-01-06\n")
	joist(t, dir, "run", "pipeline.yaml")
	joist(t, batch, "run", "pipeline.yaml", "--output", "batch")
	for _, table := range []string{"orders", "trussness", "summary"} {
		if got, want := sortedRows(t, dir, "lake", table, 3), sortedRows(t, batch, "batch", table, 1); got != want {
			t.Errorf("from the history, %s is\n%swant\n%s", table, got, want)
		}
		// Version 0 holds the table's id, which a log that is written again would not keep.
		const first, next = "00000000000000000000.json", "00000000000000000003.json"
		log := filepath.Join("lake", table, "_delta_log")
		before, storedErr := os.ReadFile(filepath.Join(stored, log, first))
		after, err := os.ReadFile(filepath.Join(dir, log, first))
		_, nextErr := os.Stat(filepath.Join(dir, log, next))
		if err := errors.Join(storedErr, err, nextErr); err != nil || !bytes.Equal(before, after) {
			t.Errorf("the Delta log of %s was not continued: %v", table, err)
		}
	}
}
