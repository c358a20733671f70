package main

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// shardStages have enough edges for shards, and for the workers to write the lake's files.
const shardStages = `
stages:
  - {id: groups, type: generate, model: powerlaw, interactions: 30000, max_size: 8}
  - {id: facets, type: reduce, from: groups}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports}
`

// awaitRounds returns once the first shards of "trussness" are linked, and their ceilings have begun to fall.
func awaitRounds(t *testing.T, coordinator *daemon) {
	const tasksBeforeRounds = 2 + 3*4 + 2*5 // for two workers: the survey, three phases by part, and two by shard
	awaitThat(t, "the rounds have begun", func() bool {
		return strings.Count(coordinator.said(), `"task","pipeline":"","stage":"trussness"`) > tasksBeforeRounds
	})
}

// filesUnder lists the files and folders below a folder.
func filesUnder(t *testing.T, dir string) (names []string) {
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		names = append(names, name)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names[1:]
}

func TestClusterShardsOutliveKills(t *testing.T) {
	if os.Getenv("JOIST_CLUSTER") == "" {
		t.Skip("JOIST_CLUSTER is not set")
	}
	c := startNATSCluster(t, "output: lake"+shardStages)
	writeFile(t, c.dir, "embedded.yaml", "version: 1\noutput: embedded"+shardStages)
	joist(t, c.dir, "run", "embedded.yaml")
	rowsOf := func(lake string) []string {
		return slices.Sorted(strings.Lines(joist(t, c.dir, "show", lake, "trussness", "--format", "csv")))
	}
	want, lake := rowsOf("embedded"), filepath.Join(c.dir, "lake")
	run := func(t *testing.T) *daemon { return c.start(t, "coordinator", "run") }
	wantPeeling := func(t *testing.T, coordinator *daemon) {
		if strings.Contains(coordinator.said(), `"computed","pipeline":"","epoch":1,"stage":"trussness"`) {
			t.Fatal("the kill came too late")
		}
	}
	check := func(t *testing.T, coordinator *daemon) {
		if err := coordinator.await(`"committed"`).wait(); err != nil {
			t.Fatal(err)
		}
		if got := rowsOf("lake"); !slices.Equal(got, want) {
			t.Errorf("the rows differ: %d, and %d when embedded", len(got), len(want))
		}
		if strings.Contains(coordinator.said(), "could not write") || slices.Contains(filesUnder(t, lake), "_joist_scratch") {
			t.Errorf("a worker could not write to the lake, or files are left in it: %q", filesUnder(t, lake))
		}
		if err := os.RemoveAll(lake); err != nil {
			t.Fatal(err)
		}
	}

	t.Run("worker", func(t *testing.T) {
		c.worker(t)
		victim, coordinator := c.worker(t), run(t)
		awaitRounds(t, coordinator)
		victim.kill()
		wantPeeling(t, coordinator)
		check(t, coordinator)
		if repeated := strings.Count(coordinator.said(), "takes over a task"); repeated > 1 {
			t.Errorf("%d tasks were done again", repeated)
		}
		if left := filesUnder(t, filepath.Dir(victim.log)); !slices.Equal(left, []string{"log"}) {
			t.Errorf("the worker's temporary folder has %q", left)
		}
	})
	t.Run("coordinator", func(t *testing.T) {
		c.worker(t)
		c.worker(t)
		victim := run(t)
		awaitRounds(t, victim)
		victim.kill()
		wantPeeling(t, victim)
		check(t, run(t))
	})
	t.Run("leader", func(t *testing.T) {
		c.worker(t)
		c.worker(t)
		coordinator := run(t)
		stream, err := c.js.Stream(t.Context(), c.awaitTask(t, "trussness")+"_data")
		if err != nil {
			t.Fatal(err)
		}
		awaitRounds(t, coordinator)
		c.servers[stream.CachedInfo().Cluster.Leader].kill()
		wantPeeling(t, coordinator)
		check(t, coordinator)
	})
}
