package delta

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/RoaringBitmap/roaring/v2/roaring64"
)

func TestZ85GivesTheExampleOfItsSpecification(t *testing.T) {
	if got := z85([]byte{0x86, 0x4F, 0xD2, 0x6F, 0xB5, 0x59, 0xF7, 0x5B}); got != "HelloWorld" {
		t.Errorf("got %q", got)
	}
}

func TestVersionsSkipsOtherFiles(t *testing.T) {
	entries, checkpoints := Versions([]string{EntryName(10), CheckpointName(9), EntryName(9), PointerName, "9.json", "00000000000000000009.crc"})
	if !slices.Equal(entries, []int64{9, 10}) || !slices.Equal(checkpoints, []int64{9}) {
		t.Errorf("got %v and %v", entries, checkpoints)
	}
}

func randomSnapshot(t *testing.T, random *rand.Rand) Snapshot {
	none := map[string]string{}
	snapshot := Snapshot{Protocol: []Protocol{BaseProtocol(), VectorProtocol()}[random.IntN(2)], Files: map[string]Add{}, Metadata: Metadata{
		ID: "id", Format: Format{Provider: "parquet", Options: none}, Schema: fmt.Sprint(random.IntN(2)), PartitionColumns: []string{}, Configuration: none,
	}}
	for _, i := range random.Perm(4)[:random.IntN(5)] {
		file := Add{Path: fmt.Sprint(i), PartitionValues: none, Size: int64(i), Stats: "{}"}
		if rows := roaring64.BitmapOf([]uint64{3, 5}[:random.IntN(3)]...); !rows.IsEmpty() {
			var err error
			if file.Vector, err = new(VectorFile).Append(rows); err != nil || !file.Vector.Describes(rows) {
				t.Fatalf("got %+v, %v", file.Vector, err)
			}
		}
		snapshot.Files[file.Path] = file
	}
	return snapshot
}

// text leaves out whether an action changed data, which is no part of a table's state.
func text(snapshot Snapshot) string {
	files := snapshot.filesNotIn(Snapshot{})
	for i := range files {
		files[i].DataChange = false
	}
	encoded, _ := json.Marshal([]any{snapshot.Protocol, snapshot.Metadata, files})
	return string(encoded)
}

func TestEntriesAndCheckpointsGiveTheSnapshot(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var replayed Snapshot
	for range 50 {
		want := randomSnapshot(t, random)
		actions := append(Diff(replayed, want, 1), Action{CommitInfo: &CommitInfo{}})
		random.Shuffle(len(actions), func(i, j int) { actions[i], actions[j] = actions[j], actions[i] })
		entry, err := EncodeEntry(actions)
		if err == nil {
			actions, err = DecodeEntry(entry)
		}
		replayed.Apply(actions)
		if err != nil || text(replayed) != text(want) {
			t.Fatalf("the entries give %s, want %s: %v", text(replayed), text(want), err)
		}

		var restored Snapshot
		checkpoint, _, err := EncodeCheckpoint(want)
		if err == nil {
			actions, err = DecodeCheckpoint(checkpoint)
		}
		restored.Apply(actions)
		if err != nil || text(restored) != text(want) {
			t.Fatalf("the checkpoint gives %s, want %s: %v", text(restored), text(want), err)
		}
		if _, err := DecodeCheckpoint(checkpoint[:len(checkpoint)/2]); err == nil {
			t.Fatal("half a checkpoint was read")
		}
	}
}

func TestDamagedEntrySaysWhere(t *testing.T) {
	for entry, want := range map[string]string{"\n": "it is empty", "{}\n{\"add\":": "action 2 is damaged"} {
		if _, err := DecodeEntry([]byte(entry)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", entry, err, want)
		}
	}
}
