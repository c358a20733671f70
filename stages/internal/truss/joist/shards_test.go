package joist

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// Package sharded is tested here, beside the brute-force verifier.

// testDisk keeps stores in a real file, and notes the most shards that one has had.
type testDisk struct {
	file *os.File
	sharded.Store

	mutex   sync.Mutex
	shards  int
	writes  int
	failsAt int // the write that fails, counted from 1
}

var errDiskFull = errors.New("the disk is full")

func newTestDisk(t *testing.T) *testDisk {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "shards"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return &testDisk{file: file}
}

func (d *testDisk) use(body func(sharded.Store) error) error {
	d.Store, d.shards, d.writes = sharded.NewFileStore(d.file), 0, 0
	return body(d)
}

func (d *testDisk) write(key sharded.Key, words []uint32, write func(sharded.Key, []uint32) error) error {
	d.mutex.Lock()
	d.shards, d.writes = max(d.shards, key.To+1), d.writes+1
	fails := d.writes == d.failsAt
	d.mutex.Unlock()
	if fails {
		return errDiskFull
	}
	return write(key, words)
}

func (d *testDisk) Append(key sharded.Key, words []uint32) error {
	return d.write(key, words, d.Store.Append)
}

func (d *testDisk) Replace(key sharded.Key, words []uint32) error {
	return d.write(key, words, d.Store.Replace)
}

func sourceOf(stream Stream) sharded.Source {
	return func(visit func(sharded.Cells) error) error {
		for batch, err := range stream.Batches {
			if err == nil {
				err = visit(sharded.Cells(batch))
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
}

func peelInShards(t *testing.T, pool parallel.Pool, disk *testDisk, stream Stream) (rows, error) {
	t.Helper()
	got, emitted := rows{}, 0
	input := sharded.Input{Size: stream.Size, Source: sourceOf(stream), Whole: stream.Whole}
	err := sharded.Peel(t.Context(), pool, disk.use, input, func(cells sharded.Cells, levels []int64) error {
		maps.Copy(got, rowsOf(Cells(cells), levels))
		emitted += len(levels)
		return nil
	})
	if err == nil && emitted != stream.Len {
		t.Fatalf("%d rows for %d cells", emitted, stream.Len)
	}
	return got, err
}

func TestShardsAgreeWithBruteForce(t *testing.T) {
	disk, seen := newTestDisk(t), map[int]bool{}
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		if random.IntN(2) == 0 {
			groups = withOuterVertices(random, groups)
		}
		want := bruteForce(groups, size)
		if len(want) == 0 {
			return
		}
		// From a shard for each pivot, to one for all.
		for _, pool.Memory = range []int64{1, 1024 + int64(len(want)*(20+random.IntN(400))), 0} {
			cells := Cells{Size: size}
			if err := SupportsInShards(t.Context(), pool, disk.use, facets.New(groups), size, collect(&cells)); err != nil || cells.Len() != len(want) {
				t.Fatalf("%d rows for %d cells: %v", cells.Len(), len(want), err)
			}
			stream := streamOf(shuffled(random, cells))
			for _, stream.Whole = range []bool{true, false} {
				if got, err := peelInShards(t, pool, disk, stream); err != nil || !maps.Equal(got, want) {
					t.Fatalf("size %d of %v in %d shards: %v\ngot  %v\nwant %v", size, groups, disk.shards, err, got, want)
				}
				seen[disk.shards] = true
			}
		}
	})
	if !seen[1] || !seen[2] || len(seen) < 10 {
		t.Errorf("the cases have only these numbers of shards: %v", seen)
	}
}

func TestShardsReportEveryFailedWrite(t *testing.T) {
	disk, pool := newTestDisk(t), parallel.Pool{Memory: 200_000}
	stream := streamOf(cellsOf(t, parallel.Pool{}, denseGroups(rand.New(rand.NewPCG(1, 0)), 2), 2))
	if _, err := peelInShards(t, pool, disk, stream); err != nil || disk.shards < 2 {
		t.Fatalf("%d shards: %v", disk.shards, err)
	}
	for disk.failsAt = disk.writes; disk.failsAt > 0; disk.failsAt-- {
		if _, err := peelInShards(t, pool, disk, stream); !errors.Is(err, errDiskFull) {
			t.Fatalf("write %d failed, and Peel returned %v", disk.failsAt, err)
		}
	}
}

func TestShardsRefuseACellWhoseJoistsExceedTheMemory(t *testing.T) {
	disk, cells := newTestDisk(t), Cells{Size: 2}
	cells.Append([]uint32{0, 1}, 10_000_000, 0)
	_, err := peelInShards(t, parallel.Pool{Memory: 32 << 20}, disk, streamOf(cells))
	if tooLarge, ok := errors.AsType[*sharded.TooLargeError](err); !ok || tooLarge.Memory < 100<<20 || disk.writes > 0 {
		t.Fatalf("got %v after %d writes", err, disk.writes)
	}
}
