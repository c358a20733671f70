package stages_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The groups are larger than their share of the small budget, within a file and across files and runs.
func TestIngestGivesTheSameRowsInLittleMemory(t *testing.T) {
	orders := func(seed uint64, rows int) string {
		random, text := rand.New(rand.NewPCG(seed, 1)), []byte("shop,order,item,time\n")
		for range rows {
			text = fmt.Appendf(text, "s%d,o%d,i%d,%d\n", random.IntN(2), random.IntN(4000), random.IntN(900), random.IntN(50))
		}
		return string(text)
	}
	for _, options := range []string{"history: mirror", "history: keep", "history: keep, partition: shop"} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			stage := "  - {id: in, type: ingest, path: in, group: order, members: item, " + options + "}\n"
			small, free := newProject(t), newProject(t)
			small.lake, free.lake, small.options.Memory = true, true, 2<<20
			for _, step := range []func(*project){
				func(p *project) { p.write("in/a.csv", orders(1, 9000)).write("in/b.csv", orders(2, 3000)) },
				func(p *project) { p.write("in/c.csv", orders(3, 4000)) },
				func(p *project) { p.write("in/d.csv", orders(4, 10)) },
				func(p *project) { p.write("in/b.csv", orders(5, 2000)) },
			} {
				step(small)
				step(free)
				want := free.run(stage).rows("in")
				if len(want) < 3000 {
					t.Fatalf("only %d groups", len(want))
				}
				sameRows(t, small.run(stage).rows("in"), want)
			}
		})
	}
}

// Rows are on the bus before the last line shows that their dates were misread, or that the file is bad.
func TestRowsThatWereEmittedEarlyAreNeitherLostNorDoubled(t *testing.T) {
	const rows = 40_000
	for _, options := range []string{"history: mirror", "history: keep, partition: shop"} {
		p := newProject(t)
		p.lake = true
		stage := "  - {id: in, type: ingest, path: in, " + options + "}\n"
		lines := "shop,from,to,date\n" + strings.Repeat("s,a,b,01/02/1970\n", rows)
		p.write("in/a.csv", lines+"t,a,c,01/25/1970\nt,a,d,never\n").refuses(stage, fmt.Sprint("a.csv:", rows+3))
		if _, err := os.Stat(filepath.Join(p.dir, "lake", "in")); err == nil {
			t.Error("the failed run left a table")
		}
		counts := map[string]int{}
		for _, row := range p.write("in/a.csv", lines+"t,a,c,01/25/1970\n").run(stage).rows("in", "members", "time") {
			counts[row]++
		}
		if got, want := fmt.Sprint(counts), fmt.Sprint(map[string]int{"a b|86400": rows, "a c|2073600": 1}); got != want {
			t.Errorf("%s: got %s, want %s", options, got, want)
		}
	}
}
