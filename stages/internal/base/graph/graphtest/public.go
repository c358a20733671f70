package graphtest

import (
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Public reads a data set in the folder JOIST_DATASETS, and skips the test if that is not set. The
// name is that of a text file with a group of numbers a line, or of a folder in Benson's format.
func Public(tb testing.TB, name string) projection.Groups {
	tb.Helper()
	folder := os.Getenv("JOIST_DATASETS")
	if folder == "" {
		tb.Skip("JOIST_DATASETS is not set")
	}
	var groups projection.Groups
	add := func(members []uint32) {
		groups.Members.Append(sets.Of(members).Vertices)
		groups.Weights, groups.Names = append(groups.Weights, 1), append(groups.Names, "")
	}
	path := filepath.Join(folder, name)
	if strings.HasSuffix(name, ".txt") {
		for line := range strings.Lines(read(tb, path)) {
			if !strings.HasPrefix(line, "#") {
				add(numbers(tb, line))
			}
		}
	} else {
		members := numbers(tb, read(tb, filepath.Join(path, name+"-simplices.txt.gz")))
		for _, size := range numbers(tb, read(tb, filepath.Join(path, name+"-nverts.txt.gz"))) {
			add(members[:size])
			members = members[size:]
		}
	}
	for v := range groups.Members.Bound() {
		groups.Labels = append(groups.Labels, strconv.Itoa(v))
	}
	return groups
}

// PublicEdges returns the clique graph of a Public data set.
func PublicEdges(tb testing.TB, name string) sets.List {
	tb.Helper()
	edges, _, err := projection.Clique(tb.Context(), parallel.Pool{}, Public(tb, name).Members, nil)
	check(tb, err)
	return edges
}

func read(tb testing.TB, path string) string {
	content, err := os.ReadFile(path)
	check(tb, err)
	if strings.HasSuffix(path, ".gz") {
		unpacked, err := gzip.NewReader(strings.NewReader(string(content)))
		check(tb, err)
		content, err = io.ReadAll(unpacked)
		check(tb, err)
	}
	return string(content)
}

func numbers(tb testing.TB, text string) (all []uint32) {
	for field := range strings.FieldsSeq(text) {
		number, err := strconv.ParseUint(field, 10, 32)
		check(tb, err)
		all = append(all, uint32(number))
	}
	return all
}

func check(tb testing.TB, err error) {
	if err != nil {
		tb.Fatal(err)
	}
}
