package joist

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// Package sharded is tested here, beside the brute-force verifier.

// testStore keeps blobs in memory.
type testStore struct {
	mutex   sync.Mutex
	blobs   map[string][]byte
	writes  int
	failsAt int // the write that fails, counted from 1
}

var errDiskFull = errors.New("the disk is full")

func newTestStore() *testStore { return &testStore{blobs: map[string][]byte{}} }

func (s *testStore) Put(_ context.Context, data []byte) (string, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.writes++
	if s.writes == s.failsAt {
		return "", errDiskFull
	}
	name := strconv.Itoa(s.writes)
	s.blobs[name] = slices.Clone(data)
	return name, nil
}

func (s *testStore) Get(_ context.Context, name string, data []byte) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.blobs[name]) != len(data) {
		return fmt.Errorf("blob %s has %d bytes, and not %d", name, len(s.blobs[name]), len(data))
	}
	copy(data, s.blobs[name])
	return nil
}

func (s *testStore) Delete(_ context.Context, names ...string) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, name := range names {
		delete(s.blobs, name)
	}
	return nil
}

// testCluster stands in for workers. It does some tasks twice, as after a worker's death, and keeps the rows of one attempt.
type testCluster struct {
	mutex  sync.Mutex
	random *rand.Rand
	worker sharded.Worker
	shards int
}

func (c *testCluster) serve(site sharded.Site, workers int) sharded.Site {
	lost := site
	lost.Rows.Emit = func(sharded.Cells, []int64) error { return nil }
	coordinator := sharded.Site{Pool: site.Pool, Store: site.Store, Workers: workers}
	coordinator.Send = func(ctx context.Context, task sharded.Task) ([]sharded.Outcome, error) {
		c.mutex.Lock()
		defer c.mutex.Unlock()
		c.shards = len(task.Layout.Starts) - 1
		if c.random.IntN(8) == 0 {
			if _, err := c.worker.Do(ctx, lost, task); err != nil {
				return nil, err
			}
		}
		return c.worker.Do(ctx, site, task)
	}
	return coordinator
}

// peelSite adds the rows that it is given to got, and fails on one that comes twice.
func peelSite(pool parallel.Pool, store sharded.Store, stream Stream, got rows) sharded.Site {
	read := func(_ int, part shard.Part, visit func(sharded.Cells) error) error {
		index := 0
		for batch, err := range stream.Batches {
			if err == nil && index%part.Of == part.Index {
				err = visit(sharded.Cells(batch))
			}
			if err != nil {
				return err
			}
			index++
		}
		return nil
	}
	emit := func(cells sharded.Cells, levels []int64) error {
		before := len(got)
		maps.Copy(got, rowsOf(Cells(cells), levels))
		if len(got) != before+len(levels) {
			return errors.New("a cell came twice")
		}
		return nil
	}
	return sharded.Site{Pool: pool, Store: store, Rows: sharded.Rows{Read: read, Emit: emit}}
}

func peelInShards(t *testing.T, pool parallel.Pool, store *testStore, stream Stream) (rows, error) {
	t.Helper()
	got := rows{}
	return got, sharded.Peel(t.Context(), peelSite(pool, store, stream, got), stream.Size, stream.Whole)
}

func TestShardsAgreeWithBruteForce(t *testing.T) {
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		if random.IntN(2) == 0 {
			groups = withOuterVertices(random, groups)
		}
		want, store := bruteForce(groups, size), newTestStore()
		// From a shard for each pivot, to one for all.
		for _, pool.Memory = range []int64{1, 1024 + int64(len(want)*(20+random.IntN(400))), 0} {
			cells := Cells{Size: size}
			if err := supportsInShards(t.Context(), pool, store, facets.New(groups), size, collect(&cells)); err != nil || cells.Len() != len(want) {
				t.Fatalf("%d rows for %d cells: %v", cells.Len(), len(want), err)
			}
			stream := streamOf(shuffled(random, cells))
			for _, stream.Whole = range []bool{true, false} {
				if got, err := peelInShards(t, pool, store, stream); err != nil || !maps.Equal(got, want) {
					t.Fatalf("size %d of %v in %d bytes: %v\ngot  %v\nwant %v", size, groups, pool.Memory, err, got, want)
				}
			}
		}
		if len(store.blobs) > 0 {
			t.Fatalf("%d blobs are left", len(store.blobs))
		}
	})
}

func TestShardsOnWorkersAgreeWithBruteForce(t *testing.T) {
	seen := map[int]bool{}
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		want, store, cells := bruteForce(groups, size), newTestStore(), Cells{Size: size}
		cluster, workers := &testCluster{random: random}, 1+random.IntN(6)
		// Each part has some of the groups, so most cells come more than once.
		read := func(_ int, part shard.Part, visit func(sharded.Cells) error) error {
			var own sets.List
			for i := part.Index; i < groups.Len(); i += part.Of {
				own.Append(groups.At(i))
			}
			return ListCells(t.Context(), pool, facets.New(own), size, visit)
		}
		emit := func(batch sharded.Cells, _ []int64) error { return collect(&cells)(Cells(batch)) }
		site := sharded.Site{Pool: pool, Store: store, Rows: sharded.Rows{Read: read, Emit: emit}}
		if err := sharded.Count(t.Context(), cluster.serve(site, workers), size); err != nil || cells.Len() != len(want) {
			t.Fatalf("%d rows for %d cells: %v", cells.Len(), len(want), err)
		}
		got := rows{}
		site = cluster.serve(peelSite(pool, store, streamOf(cells), got), workers)
		if err := sharded.Peel(t.Context(), site, size, random.IntN(2) == 0); err != nil || !maps.Equal(got, want) {
			t.Fatalf("size %d of %v in %d shards: %v\ngot  %v\nwant %v", size, groups, cluster.shards, err, got, want)
		}
		seen[cluster.shards] = true
	})
	if !seen[1] || !seen[2] || len(seen) < 10 {
		t.Errorf("the cases have only these numbers of shards: %v", seen)
	}
}

func TestShardsReportEveryFailedWrite(t *testing.T) {
	store, pool := newTestStore(), parallel.Pool{Memory: 200_000}
	stream := streamOf(cellsOf(t, parallel.Pool{}, denseGroups(rand.New(rand.NewPCG(1, 0)), 2), 2))
	if _, err := peelInShards(t, pool, store, stream); err != nil || store.writes < 20 {
		t.Fatalf("%d writes: %v", store.writes, err)
	}
	for store.failsAt = store.writes; store.failsAt > 0; store.failsAt-- {
		store.writes = 0
		if _, err := peelInShards(t, pool, store, stream); !errors.Is(err, errDiskFull) {
			t.Fatalf("write %d failed, and Peel returned %v", store.failsAt, err)
		}
	}
}

func TestShardsRefuseACellWhoseJoistsExceedTheMemory(t *testing.T) {
	cells := Cells{Size: 2}
	cells.Append([]uint32{0, 1}, 10_000_000, 0)
	got, err := peelInShards(t, parallel.Pool{Memory: 32 << 20}, newTestStore(), streamOf(cells))
	if tooLarge, ok := errors.AsType[*sharded.TooLargeError](err); !ok || tooLarge.Memory < 100<<20 || len(got) > 0 {
		t.Fatalf("got %v after %d rows", err, len(got))
	}
}
