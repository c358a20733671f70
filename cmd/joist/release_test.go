package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// TestReleasedPromisesAreKept compares each release's list in testdata/releases with what the present
// code declares and does. "make record-release" adds a list; none is ever edited. "make test-api" does
// the same for exported names.
func TestReleasedPromisesAreKept(t *testing.T) {
	t.Parallel()
	present := promises{}
	present.addCommands(newRoot())
	present.addConfigKeys()
	present.addDeclaredColumns()
	present.addAnalyses(t)
	present.addSampleRuns(t)
	present.addExitCodes(t)
	present.addEventsAndMetrics(t)

	if path := os.Getenv("JOIST_RECORD"); path != "" {
		writeFile(t, filepath.Dir(path), filepath.Base(path), strings.Join(slices.Sorted(maps.Keys(present)), "\n")+"\n")
	}
	for path, list := range readRepository(t, "testdata/releases/*.txt") {
		for line := range strings.SplitSeq(strings.TrimSpace(list), "\n") {
			if !present.keeps(line) {
				t.Errorf("a promise of %s is broken: %s", filepath.Base(path), line)
			}
		}
	}
}

// promises is a set of facts that users may rely on. Each is one line and says one thing, so that an
// addition to the product adds lines and changes none.
type promises map[string]bool

func (p promises) add(format string, args ...any) { p[fmt.Sprintf(format, args...)] = true }

// keeps reports whether a released promise still holds. One that ends in "from N" or "up to N" is a
// limit on what users may give, and holds under a wider limit too. A command may come to require no flag.
func (p promises) keeps(released string) bool {
	if p[released] {
		return true
	}
	if command, _, found := strings.Cut(released, " requires the flags "); found {
		return p[command+" requires the flags []"]
	}
	subject, limit, isLimit := cutLimit(released)
	if !isLimit {
		return false
	}
	for line := range p {
		if other, present, _ := cutLimit(line); other == subject {
			return present >= limit
		}
	}
	return false
}

// cutLimit negates a lower limit, so that the greater of two limits is always the wider.
func cutLimit(line string) (subject string, limit float64, found bool) {
	last := strings.LastIndex(line, " ") + 1
	subject = line[:last]
	limit, err := strconv.ParseFloat(line[last:], 64)
	if strings.HasSuffix(subject, " from ") {
		return subject, -limit, err == nil
	}
	return subject, limit, err == nil && strings.HasSuffix(subject, " up to ")
}

func TestOnlyAWiderLimitKeepsAPromise(t *testing.T) {
	present := promises{"size takes values from 2": true, "size takes values up to 6": true, "a failure exits with 1": true}
	present.add("command show requires the flags []")
	present.add("command run requires the flags [output]")
	for released, want := range map[string]bool{
		"size takes values from 1": false, "size takes values from 3": true, "size takes values from -Inf": false,
		"size takes values up to 5": true, "size takes values up to 7": false, "size takes values up to +Inf": false,
		"top takes values up to 5": false, "a failure exits with 0": false, "a failure exits with 1": true,
		"command show requires the flags [output]": true, "command run requires the flags []": false,
	} {
		if present.keeps(released) != want {
			t.Errorf("%q: kept is %t", released, !want)
		}
	}
}
