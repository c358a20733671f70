package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// TestNotebooks runs the page's Python on the tutorial's lake, and expects its text blocks as the output.
func TestNotebooks(t *testing.T) {
	python := os.Getenv("JOIST_PYTHON")
	if python == "" {
		t.Skip("set JOIST_PYTHON to an interpreter that has pandas and NetworkX")
	}
	docs, pages, dir := filepath.Join(repositoryRoot(t), "docs"), manual(t), t.TempDir()
	writeFile(t, dir, "orders.csv", readRepository(t, "docs/orders.csv")[filepath.Join(docs, "orders.csv")])
	writeFile(t, dir, "orders.yaml", fencedBlocks(pages[filepath.Join(docs, "tutorial.md")], "yaml")[0])
	joist(t, dir, "run", "orders.yaml")

	page := pages[filepath.Join(docs, "notebooks.md")]
	blocks := slices.DeleteFunc(fencedBlocks(page, "python"), func(block string) bool { return strings.Contains(block, "import xgi") })
	cmd := exec.CommandContext(t.Context(), python, "-c", strings.Join(blocks, "\n"))
	cmd.Dir, cmd.Stderr = dir, t.Output()
	got, err := cmd.Output()
	if want := strings.Join(fencedBlocks(page, "text"), ""); err != nil || string(got) != want {
		t.Fatalf("it prints\n%s\nand the page shows\n%s\n%v", got, want, err)
	}
	// Joist's own reader stands in for XGI's.
	if read := joist(t, dir, "stats", "communities.json", "--details", "--format", "jsonl"); !strings.HasPrefix(read, `{"interactions":`) || strings.Contains(read, `"interactions":0`) {
		t.Errorf("the HIF file holds %s", read)
	}
}
