package incremental

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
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

// Stored arrays hold hashes and structures of other packages, which may change without a thought for them.
func TestLayoutChangesOnlyWithItsVersion(t *testing.T) {
	if binary.NativeEndian.Uint16([]byte{1, 0}) != 1 {
		t.Skip("the digest is that of a little-endian machine")
	}
	c, digest := emptyChain(t), xxh3.New()
	c.slide(t, 0, 200)
	for _, tracker := range c.trackers() {
		arrays := Store(tracker)
		if tracker == c.truss { // any valid order of peeling will do
			arrays = Store(emptyChain(t).truss)
		}
		for _, name := range slices.Sorted(maps.Keys(arrays)) {
			_, _ = fmt.Fprintf(digest, "%s %x\n", name, arrays[name])
		}
	}
	const want = "version 1: 811e6da8e548a6f7"
	if got := fmt.Sprintf("version %d: %016x", layoutVersion, digest.Sum64()); got != want {
		t.Errorf("the stored arrays are %q, and were %q; raise layoutVersion, and then record them here", got, want)
	}
}
