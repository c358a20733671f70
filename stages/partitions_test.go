package stages_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

var shops = []string{"north", "7", `é "x", y`, "closed"}

// inShops gives each arrival a shop. The last shop has only early rows.
func inShops(random *rand.Rand, history [][]arrival) [][]arrival {
	for epoch, arrivals := range history {
		for i := range arrivals {
			arrivals[i].shop = shops[random.IntN(len(shops)-min(epoch/2, 1))]
		}
	}
	return history
}

// ordersCSV has a row for each member. Orders recur, within a shop and between shops.
func ordersCSV(arrivals []arrival, keep func(shop, status string) bool) string {
	text := "shop,status,order_id,product,time\n"
	for _, a := range arrivals {
		for _, member := range a.members {
			if status := map[bool]string{true: "void", false: "paid"}[a.weight == 2]; keep(a.shop, status) {
				text += fmt.Sprintf("\"%s\",%s,%d,%s,%d\n", strings.ReplaceAll(a.shop, `"`, `""`), status, (a.time+1000)/4, member, a.time)
			}
		}
	}
	return text
}

// shopRows returns one partition's rows, without that column.
func shopRows(table *schemas.Table, shop string) []string {
	var columns []string
	for _, field := range table.Schema.Fields {
		if field.Name != "partition" {
			columns = append(columns, field.Name)
		}
	}
	return textRows(table.Filter(func(row int) bool { return table.Column("partition").Texts[row] == shop }), columns...)
}

func TestEveryEpochOfAPartitionEqualsARunOnItsRowsAlone(t *testing.T) {
	const after = `
- {id: recent, type: window, from: orders, last: 30, save: changes}
- {id: facets, type: reduce, from: recent}
- {id: supports, type: support, from: facets}
- {id: trussness, type: peel, from: supports, save: changes}
- {id: periods, type: window, from: orders, every: 40}
- {id: period_facets, type: reduce, from: periods}
- {id: totals, type: stats, from: period_facets}
- {id: shuffled, type: shuffle, from: facets, replicas: 2}
- {id: counts, type: count, from: shuffled, size: 3}
`
	for seed, history := range []string{"mirror", "keep"} {
		t.Run(history, func(t *testing.T) {
			t.Parallel()
			random, p := rand.New(rand.NewPCG(uint64(seed), 4)), newProject(t)
			p.lake = true
			source := "- {id: orders, type: ingest, path: in, partition: shop, where: {status: paid}, save: true, history: " + history + "}"
			epochs := inShops(random, randomHistory(random, 7))
			for epoch, arrivals := range epochs {
				if history == "keep" {
					_ = os.RemoveAll(filepath.Join(p.dir, "in"))
				}
				if epoch == 4 {
					_ = os.RemoveAll(filepath.Join(p.dir, "lake", "_state"))
				}
				p.write(fmt.Sprintf("in/%d.csv", epoch), ordersCSV(arrivals, func(_, _ string) bool { return true }))
				got := p.run(source + after)
				for name, rows := range p.lakeRows(int64(epoch + 1)) {
					sameRows(t, rows, got.rows(name))
				}
				for _, shop := range shops {
					alone := ordersCSV(slices.Concat(epochs[:epoch+1]...), func(s, status string) bool { return s == shop && status == "paid" })
					want := newProject(t).write("in.csv", alone).run("- {id: orders, type: ingest, path: in.csv, save: true}" + after)
					for name := range want.tables {
						if want.table("orders").Len() > 0 { // a partition exists while it has rows
							sameRows(t, shopRows(got.table(name), shop), want.rows(name))
						}
					}
				}
			}
		})
	}
}

func TestPartitionsKeepTheirNamesAndRejectsHaveNone(t *testing.T) {
	p := newProject(t)
	p.lake = true
	const stageList = `
- {id: in, type: ingest, path: in.csv, partition: shop, on_error: skip}
- {id: recent, type: window, from: in, last: 5, save: changes}
`
	// Once most labels are of no row, the rest are renumbered.
	text := "shop,members,time\nkept,a;b,1\n,lost,1\n"
	for i := range 3000 {
		text += fmt.Sprintf("gone,n%d,1\n", i)
	}
	p.write("in.csv", text).run(stageList)
	p.write("in.csv", "shop,members,time\nkept,a;b,1\n,lost,1\n").run(stageList)
	got := p.write("in.csv", "shop,members,time\nkept,a;b,1\n,lost,1\nnew,c,2\n").run(stageList)
	sameRows(t, got.rows("recent", "members", "partition"), []string{"a b|kept", "c|new"})
	sameRows(t, p.lakeRows(3)["recent"], got.rows("recent"))
	sameRows(t, got.rows("in_rejects", "line"), []string{"3"})
	if got.table("in_rejects").Column("partition") != nil {
		t.Error("the rejects are partitioned")
	}
}

func TestRowsKeptFromBeforeThePartitionsHaveTheEmptyOne(t *testing.T) {
	p := newProject(t).write("in/1.csv", "shop,members\nA,a;b\n")
	p.lake = true
	const source = "- {id: in, type: ingest, path: in, history: keep"
	p.run(source + "}")
	if err := os.Remove(filepath.Join(p.dir, "in", "1.csv")); err != nil {
		t.Fatal(err)
	}
	p.write("in/2.csv", "shop,members\nB,b;c\n").run(source + "}")
	got := p.run(source + ", partition: shop}")
	sameRows(t, got.rows("in", "members", "partition"), []string{"a b|", "b c|B"})
	expectNotice(t, got, "could not be read again")
	sameRows(t, p.run(source+"}").rows("in", "members"), []string{"a b", "b c"})
}

func TestPartitionsOnWorkersAndOnASubject(t *testing.T) {
	o, random := newOutlet(t, jetstream.StreamConfig{}), rand.New(rand.NewPCG(3, 3))
	const stageList = `
- {id: in, type: ingest, path: in.csv, partition: shop}
- {id: t, type: reduce, from: in}
- {id: shuffled, type: shuffle, from: t, replicas: 2}
- {id: observed, type: count, from: t}
- {id: expected, type: count, from: shuffled}
- {id: profile, type: profile, from: [observed, expected]}
- {id: similar, type: compare, from: profile}
`
	onWorkers := stageList + publishT + fmt.Sprintf("nats: {url: %q, workers: true}\n", o.js.Conn().ConnectedUrl())
	worker, err := o.build(onWorkers)
	o.check(err)
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error, 1)
	go func() { stopped <- worker.Work(ctx, pipeline.WorkOptions{Threads: 1}) }()
	defer func() { stop(); o.check(<-stopped) }()

	all := slices.Concat(inShops(random, randomHistory(random, 8))...)
	text := ordersCSV(all, func(_, _ string) bool { return true })
	shared := o.write("in.csv", text).run(onWorkers)
	alone := newProject(t).write("in.csv", text).run(stageList)
	sameRows(t, shared.rows("similar"), alone.rows("similar"))
	if names := slices.Compact(shared.rows("similar", "a")); len(names) != len(shops) || !slices.Contains(names, "profile partition=north") {
		t.Errorf("the profiles are named %q", names)
	}
	o.write("in.csv", ordersCSV(all, func(shop, _ string) bool { return shop != "north" }))
	o.sends(stageList+publishT, "* 1 2")
}

func TestWhereIsCheckedWithItsLine(t *testing.T) {
	p := newProject(t).write("in.csv", "shop,members\n007,a;b\n7,b;c\nx=y,c;d\n")
	for where, phrase := range map[string]string{
		"shop":           "pipeline.yaml:3: stage in: where takes keys with values",
		"{shop: }":       `the key "shop" needs a value`,
		"{shop: []}":     `the key "shop" needs a value`,
		"{shop: {a: b}}": "where.shop takes a value or a list of values",
	} {
		p.refuses("- {id: in, type: ingest, path: in.csv, where: "+where+"}", phrase)
	}
	p.refuses("- {id: in, type: ingest, path: in.csv, partition: {a: b}}", "partition takes a value or a list of values")
	for _, where := range []string{"{shop: [007, x=y]}", "[shop=x=y, shop=007]"} {
		sameRows(t, p.run("- {id: in, type: ingest, path: in.csv, where: "+where+"}").rows("in", "members"), []string{"a b", "c d"})
	}
}
