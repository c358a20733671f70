package incremental

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"
)

// reload copies arrays as the runner hands them back. The spare room is dirty, as nothing says that it is not.
func reload(arrays map[string][]byte, spare int) map[string][]byte {
	copies := map[string][]byte{}
	for name, stored := range arrays {
		aligned := bytes.Repeat([]byte{0xA5}, (len(stored)+spare+15)&^15)
		copies[name] = aligned[: copy(aligned, stored) : len(stored)+spare]
	}
	return copies
}

// restart returns, half of the time, the blank tracker with the state of the other.
func restart[T Tracker](t *testing.T, h *history, tracker, blank T) T {
	t.Helper()
	if h.random.IntN(2) == 0 {
		return tracker
	}
	if !Resume(reload(Store(tracker), h.random.IntN(100)), blank) {
		t.Fatalf("%T does not resume", blank)
	}
	return blank
}

func storedBytes(tracker Tracker) (total int) {
	for _, stored := range Store(tracker) {
		total += len(stored)
	}
	return total
}

func TestResumeRefusesOtherLayouts(t *testing.T) {
	c := emptyChain(t)
	c.slide(t, 0, 50)
	for i, tracker := range c.trackers() {
		resumes := func(change func(arrays map[string][]byte)) bool {
			arrays := reload(Store(tracker), 0)
			change(arrays)
			return Resume(arrays, newChain().trackers()[i])
		}
		if !resumes(func(map[string][]byte) {}) {
			t.Errorf("%T does not resume", tracker)
		}
		if resumes(func(arrays map[string][]byte) { arrays["numbers"][0]++ }) {
			t.Errorf("%T resumes from another version", tracker)
		}
		for name := range Store(tracker) {
			if resumes(func(arrays map[string][]byte) { delete(arrays, name) }) {
				t.Errorf("%T resumes without %s", tracker, name)
			}
		}
	}
}

// describeLayout writes a tracker's arrays. Any valid order of peeling will do, so of one it writes only the size.
func describeLayout(w io.Writer, tracker Tracker) {
	arrays := Store(tracker)
	hasOrder := slices.ContainsFunc(slices.Collect(maps.Keys(arrays)), func(name string) bool {
		return strings.HasSuffix(name, ".wide") || name == "places"
	})
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		switch stored := arrays[name]; {
		case strings.HasSuffix(name, ".wide"):
			_, _ = fmt.Fprintf(w, "%s %#v\n", name, cellState{})
		case name == "places":
			_, _ = fmt.Fprintf(w, "%s %#v %d\n", name, peelPlace{}, len(stored))
		case strings.HasSuffix(name, ".words") || name == "numbers" && hasOrder:
			_, _ = fmt.Fprintf(w, "%s %d\n", name, len(stored))
		default:
			_, _ = fmt.Fprintf(w, "%s %x\n", name, stored)
		}
	}
}

// Stored arrays hold hashes and structures of other packages, which may change without a thought for them.
func TestLayoutChangesOnlyWithItsVersion(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("the digests are those of a little-endian machine")
	}
	c := emptyChain(t)
	c.slide(t, 0, 200)
	got := fmt.Sprintf("version %d\n", layoutVersion)
	for _, tracker := range c.trackers() {
		digest := xxh3.New()
		describeLayout(digest, tracker)
		got += fmt.Sprintf("%T %016x\n", tracker, digest.Sum64())
	}
	const want = `version 1
*incremental.Reducer 2f5e239dcbe0c53b
*incremental.Summary 1ccaebd672dc8eea
*incremental.Supports 2ebf247dd0fa0a46
*incremental.Truss 69cecefa6fdabcbe
*incremental.Census ffd4185f354477f5
*incremental.Clique 84ca50b65ef33448
*incremental.Classes 872b4fe235ab93c9
*incremental.Cycles f150b6e51ffd57ba
*incremental.CycleTruss 499517618226c844
*incremental.Cycles 91d94cf0ab40c4ab
*incremental.CycleTruss 499517618226c844
*incremental.Ranking c1b325add6109f0b
*incremental.Shortcut 4852fc64927483e8
`
	if got != want {
		t.Errorf("the stored arrays are\n%s\nand were\n%s\nraise layoutVersion, and then record them here", got, want)
	}
}
