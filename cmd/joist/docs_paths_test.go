package main

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestPathsOnTheContributorsPageExist(t *testing.T) {
	root := repositoryRoot(t)
	page := manual(t)[filepath.Join(root, "docs", "contributing.md")]
	inTree, inText := treePaths(fencedBlocks(page, "text")[0]), quotedPaths(page)
	if len(inTree) == 0 || len(inText) == 0 {
		t.Fatalf("found %d paths in the tree and %d in the text", len(inTree), len(inText))
	}
	for _, name := range slices.Concat(inTree, inText) {
		if matches, _ := fs.Glob(os.DirFS(root), path.Clean(name)); len(matches) == 0 {
			t.Errorf("docs/contributing.md names %s, which does not exist", name)
		}
	}
}

// treePaths returns the full path of each line of a tree that is indented by two spaces a level.
func treePaths(tree string) (paths []string) {
	var parents []string
	for _, line := range regexp.MustCompile(`(?m)^( *)(\S+)`).FindAllStringSubmatch(tree, -1) {
		depth := min(len(line[1])/2, len(parents))
		parents = append(parents[:depth], line[2])
		paths = append(paths, path.Join(parents...))
	}
	return paths
}

// quotedPaths returns the words in backquotes that have a slash or name a Go file. Those that start
// with ../ are outside the repository.
func quotedPaths(page string) (paths []string) {
	for _, quoted := range regexp.MustCompile("`([^`\\s]+)`").FindAllStringSubmatch(page, -1) {
		word := quoted[1]
		if (strings.Contains(word, "/") || strings.HasSuffix(word, ".go")) && !strings.HasPrefix(word, "../") {
			paths = append(paths, word)
		}
	}
	return paths
}
