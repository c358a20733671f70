package stages_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline"
)

func newFollower(t *testing.T, version int) *project {
	p := newProject(t)
	p.lake, p.version = true, version
	return p
}

// readsOnlyChanges checks that a run did not read its source whole.
func readsOnlyChanges(t *testing.T, got outcome) {
	t.Helper()
	if slices.ContainsFunc(got.events, func(e pipeline.Event) bool { return e.Stage == "in" && e.Kind == pipeline.Computed }) {
		t.Fatalf("the source was read whole:\n%s", got.notices())
	}
}

func sameTables(t *testing.T, got, want outcome) {
	t.Helper()
	for name := range want.tables {
		sameRows(t, got.rows(name), want.rows(name))
	}
}

// The table that is read is a sliding window, so that rows go as well as come.
func TestEveryEpochOfAFollowerOfATableEqualsABatchRun(t *testing.T) {
	const (
		facets = "\n- {id: facets, type: reduce, from: rows}\n- {id: totals, type: stats, from: facets}\n"
		window = "}\n- {id: rows, type: window, from: in, last: 12, save: true}" + facets
		plain  = "}\n- {id: rows, type: filter, from: in, save: true}" + facets
	)
	for seed, c := range []struct{ save, format, reader string }{
		{"true", "json", plain},
		{"changes", "arrow", ", partition: partition, where: {partition: [north, 7]}" + plain},
		{"changes", "json", window},
	} {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random, o := rand.New(rand.NewPCG(uint64(seed), 16)), newOutlet(t, jetstream.StreamConfig{MaxMsgSize: 2000})
			upstream := o.yaml("- {id: in, type: replay}\n- {id: t, type: window, from: in, last: 30, save: " + c.save + "}\n" +
				"- {id: out, type: publish, from: t, subject: out, format: " + c.format + "}\nlake: {snapshot_every: 3, delta: true, keep_epochs: 3}\n")
			fromLake := fmt.Sprintf("- {id: in, type: ingest, path: %q", filepath.Join(o.dir, "lake", "t")) + c.reader
			fromSubject := o.yaml("- {id: in, type: ingest, subject: out" + c.reader)
			// Outside its lake, the table's folder is a Delta table like any other.
			elsewhere := filepath.Join(t.TempDir(), "t")
			o.check(os.Symlink(filepath.Join(o.dir, "lake", "t"), elsewhere))
			fromDelta := fmt.Sprintf("- {id: in, type: ingest, path: %q", elsewhere) + c.reader
			followers := map[string]*project{fromDelta: newFollower(t, 2-seed%2), fromLake: newFollower(t, 1+seed%2), fromSubject: newFollower(t, 1)}
			history, notices := inShops(random, randomHistory(random, 8)), ""
			for epoch := range history {
				o.extra = []pipeline.Spec{replay(history[:epoch+1], nil)}
				if o.run(upstream); epoch == 4 {
					continue // the next run takes two epochs
				}
				want := newProject(t).run(fromLake)
				for stageList, p := range followers {
					got := p.run(stageList)
					sameTables(t, got, want)
					if notices += got.notices(); epoch > 0 && c.reader != window {
						readsOnlyChanges(t, got)
					}
				}
			}
			if removals := strings.Count(notices, " removed;") - strings.Count(notices, ", 0 rows removed;"); removals < 2 {
				t.Errorf("hardly a row was removed:\n%s", notices)
			}
		})
	}
}

func TestAFollowerOfALakeReadsItAgainOnlyIfItMust(t *testing.T) {
	up, down := newFollower(t, 1), newFollower(t, 2)
	const upstream = "- {id: in, type: ingest, path: in.csv}\n- {id: t, type: filter, from: in, min_size: 2}\nlake: {keep_epochs: 2}\n"
	stageList := fmt.Sprintf("- {id: in, type: ingest, path: %q}\n- {id: recent, type: window, from: in, last: 5}\n", filepath.Join(up.dir, "lake", "t"))
	step := func(rows, notice string, want ...string) {
		t.Helper()
		up.write("in.csv", "members,time\n"+rows).run(upstream)
		got := down.run(stageList)
		sameRows(t, got.rows("recent", "members"), want)
		expectNotice(t, got, notice)
	}
	step("a;b,1\nb;c,8\nc;d,9\n", "3 rows read", "b c", "c d")
	step("a;b,1\nc;d,9\nd;e,9\n", "1 row removed; 1 row read", "c d", "d e")
	step("a;b,1\n", "the newest row of a sliding window", "a b")
	up.write("in.csv", "members,time\nx;y,2\n").run(upstream)
	step("y;z,3\n", "no longer keeps the version that was read", "y z")
	step("alone,1\n", "reading all of it again")
	step("p;q,1\n", "1 row read", "p q")
}

func TestAFollowerOfALakeKeepsGroupsAndRejectsExact(t *testing.T) {
	up, down := newFollower(t, 1), newFollower(t, 2)
	stageList := fmt.Sprintf("- {id: in, type: ingest, path: %q, group: group, on_error: skip}\n", filepath.Join(up.dir, "lake", "t"))
	step := func(rows string, rejects int, want ...string) outcome {
		t.Helper()
		up.write("in.csv", "members,group\n"+rows).run("- {id: t, type: ingest, path: in.csv}\n")
		got := down.run(stageList)
		sameRows(t, got.rows("in", "members", "group"), want)
		if got.table("in_rejects").Len() != rejects {
			t.Errorf("got the rejects %q", got.rows("in_rejects"))
		}
		return got
	}
	step("a;b,1\n", 0, "a b|1")
	readsOnlyChanges(t, step("a;b,1\nb;c,1\nx;y,\n", 1, "a b c|1"))
	expectNotice(t, step("b;c,1\nx;y,\n", 1, "b c|1"), "rows have left their groups")
	expectNotice(t, step("b;c,1\n", 0, "b c|1"), "among the rejects")
}

func TestAFollowerOfASubjectTakesOnlyWholeEpochs(t *testing.T) {
	o, down := newOutlet(t, jetstream.StreamConfig{MaxMsgSize: 1000}), newFollower(t, 2)
	upstream, stageList := o.yaml(facetsOut+publishT), o.yaml("- {id: in, type: ingest, subject: out, on_gap: fail}\n")
	publish := func(groups int) []string {
		o.grow(groups)
		return o.run(upstream).rows("t", "simplex")
	}
	follow := func(want []string) outcome {
		t.Helper()
		got := down.run(stageList)
		sameRows(t, got.rows("in", "members"), want)
		return got
	}
	cutShort := func() {
		messages := o.messages()
		o.check(o.stream.DeleteMsg(t.Context(), messages[len(messages)-1].Sequence))
	}
	follow(nil)
	first := publish(21)
	cutShort()
	expectNotice(t, follow(nil), "no whole snapshot")
	publish(0)
	follow(first)

	second := publish(20)
	cutShort()
	follow(first)
	sameRows(t, newProject(t).run(stageList).rows("in", "members"), first)
	publish(0)
	readsOnlyChanges(t, follow(second))

	publish(4)
	o.check(o.stream.Purge(t.Context()))
	expectNotice(t, follow(second), "no whole snapshot")
	o.check(os.RemoveAll(filepath.Join(down.dir, "lake", "_state")))
	down.refuses(stageList, "no whole snapshot")
	follow(publish(0))

	publish(2)
	o.check(o.stream.Purge(t.Context()))
	expectNotice(t, follow(publish(2)), "do not go on from the last one")
	if info, err := o.stream.Info(t.Context()); err != nil || info.State.Consumers != 0 {
		t.Errorf("a consumer was left: %v", err)
	}
	newProject(t).refuses(o.yaml("- {id: in, type: ingest, subject: '*'}\n"), "without wildcards")
	_, err := o.js.Publish(t.Context(), "out", []byte(`["a","b"]`))
	o.check(err)
	down.refuses(stageList, "not from a publish stage")
}

func TestAPublishedTableDoesNotReplaceAHistory(t *testing.T) {
	o, down := newOutlet(t, jetstream.StreamConfig{Subjects: []string{"out", "orders"}}), newFollower(t, 2)
	o.grow(2)
	o.run(o.yaml(facetsOut + publishT))
	_, err := o.js.Publish(t.Context(), "orders", []byte(`["a","b"]`))
	o.check(err)
	orders, results := o.yaml("- {id: in, type: ingest, subject: orders}\n"), o.yaml("- {id: in, type: ingest, subject: out}\n")
	down.run(results)
	sameRows(t, down.run(orders).rows("in", "members"), []string{"a b"})
	down.refuses(results, "has read other input", "--rebuild")
}

func TestEveryEpochOfAPartitionedSubjectEqualsABatchRun(t *testing.T) {
	o, random := newOutlet(t, jetstream.StreamConfig{}), rand.New(rand.NewPCG(5, 5))
	const rest = ", partition: shop, where: {status: paid}, save: true}\n- {id: facets, type: reduce, from: in}\n"
	var all string
	for epoch, arrivals := range inShops(random, randomHistory(random, 5)) {
		var lines string
		for _, a := range arrivals {
			for _, member := range a.members {
				status := map[bool]string{true: "void", false: "paid"}[a.weight == 2]
				lines += fmt.Sprintf(`{"shop":%q,"status":%q,"order_id":%d,"product":%q}`+"\n", a.shop, status, (a.time+1000)/8, member)
			}
		}
		_, err := o.js.Publish(t.Context(), "out", []byte(lines))
		o.check(err)
		all += lines
		got := o.run(o.yaml("- {id: in, type: ingest, subject: out" + rest))
		sameTables(t, got, newProject(t).write("in.jsonl", all).run("- {id: in, type: ingest, path: in.jsonl"+rest))
		if epoch > 0 {
			readsOnlyChanges(t, got)
		}
	}
}
