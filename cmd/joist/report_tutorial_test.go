package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestTutorial makes a script of the page itself: it runs each sh block, and looks for each text block
// in what the command before it printed.
func TestTutorial(t *testing.T) {
	docs := filepath.Join(repositoryRoot(t), "docs")
	page := manual(t)[filepath.Join(docs, "tutorial.md")]
	script := "cp $DOCS/orders.csv .\n"
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(block[2]) {
			command, file, redirected := strings.Cut(line, " > ")
			switch {
			case block[1] == "text":
				script += fmt.Sprintf("stdout '^%s$'\n", regexp.QuoteMeta(strings.TrimSuffix(line, "\n")))
			case block[1] == "sh" && redirected:
				script += "exec " + command + "\ncp stdout " + file
			case block[1] == "sh":
				script += "exec " + line
			}
		}
	}
	for _, title := range []string{"Strongest triples", "Top communities of pairs", "Simplet counts", "Activity over time"} {
		script += fmt.Sprintf("grep '<h3>%s' orders.html\n", title)
	}
	dir := t.TempDir()
	writeFile(t, dir, "tutorial.txtar", script+"-- orders.yaml --\n"+fencedBlocks(page, "yaml")[0])
	testscript.Run(t, testscript.Params{Dir: dir, Setup: func(env *testscript.Env) error {
		env.Setenv("DOCS", docs)
		return nil
	}})
}
