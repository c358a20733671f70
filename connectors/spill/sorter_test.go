package spill

import (
	"cmp"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestSorterIsAStableSortAtAnyLimit(t *testing.T) {
	type item struct {
		key      uint32
		number   uint64
		text     string
		vertices []uint32
	}
	for _, memory := range []int64{1, 300_000, 1 << 30} {
		random, folder := rand.New(rand.NewPCG(1, uint64(memory))), t.TempDir()
		sorter := NewSorter(folder, memory)
		var want []item
		for range 2 { // records are added after a pass too
			for range 500 {
				next := item{key: random.Uint32N(40) << 26, number: random.Uint64(), text: strings.Repeat("x", random.IntN(3)*random.IntN(3000))}
				for range random.IntN(3) {
					next.vertices = append(next.vertices, random.Uint32())
				}
				want = append(want, next)
				if err := sorter.Add(next.key, Record{}.Put(next.number).PutText(next.text).PutVertices(next.vertices)); err != nil {
					t.Fatal(err)
				}
			}
			var got []item
			err := sorter.Each(func(key uint32, data []byte) error {
				record := Record(data)
				next := item{key: key, number: record.Take(), text: string(record.TakeText())}
				next.vertices = record.AppendVertices(nil)
				got = append(got, next)
				return nil
			})
			slices.SortStableFunc(want, func(a, b item) int { return cmp.Compare(a.key, b.key) })
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("in %d bytes, %d of %d records came, or out of order: %v", memory, len(got), len(want), err)
			}
		}
		if spilled := sorter.file != nil; spilled != (memory < 1<<30) {
			t.Errorf("in %d bytes, spilled is %t", memory, spilled)
		}
		sorter.Close()
		if left, _ := os.ReadDir(folder); len(left) > 0 {
			t.Errorf("%s was left behind", left[0].Name())
		}
	}
}

func TestMissingFolderIsNotTakenForMissingInput(t *testing.T) {
	_, err := create(filepath.Join(t.TempDir(), "gone"))
	if err == nil || errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "raise --memory") {
		t.Fatal(err)
	}
}
