// Package duckdb_test checks that DuckDB reads what the joist binary in ../../bin writes. It is a module
// of its own because DuckDB needs cgo.
package duckdb_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	_ "github.com/duckdb/duckdb-go/v2"
)

// workspace is an empty working directory, and the paths that lead out of it.
type workspace struct {
	t    *testing.T
	root string
}

func newWorkspace(t *testing.T) workspace {
	root, err := filepath.Abs(filepath.Join("..", ".."))
	must(t, err)
	t.Chdir(t.TempDir())
	return workspace{t: t, root: root}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w workspace) write(name, text string) {
	must(w.t, os.MkdirAll(filepath.Dir(name), 0o777))
	must(w.t, os.WriteFile(name, []byte(text), 0o666))
}

func (w workspace) joist(args ...string) string {
	w.t.Helper()
	cmd := exec.CommandContext(w.t.Context(), filepath.Join(w.root, "bin", "joist"), args...)
	cmd.Stderr = w.t.Output()
	stdout, err := cmd.Output()
	must(w.t, err)
	return string(stdout)
}

// shown returns a table as Joist prints it: a JSON object a row, with sorted keys, sorted.
func (w workspace) shown(args ...string) (rows []string) {
	w.t.Helper()
	for line := range strings.Lines(w.joist(append([]string{"show", "lake", "--format", "jsonl"}, args...)...)) {
		var row map[string]any
		must(w.t, json.Unmarshal([]byte(line), &row))
		text, err := json.Marshal(row)
		must(w.t, err)
		rows = append(rows, string(text))
	}
	slices.Sort(rows)
	return rows
}

// query returns the rows of the last statement in the same form.
func (w workspace) query(statements string) (rows []string) {
	w.t.Helper()
	db, err := sql.Open("duckdb", "?autoinstall_known_extensions=false")
	must(w.t, err)
	defer func() { must(w.t, db.Close()) }()
	result, err := db.QueryContext(w.t.Context(), statements)
	must(w.t, err)
	columns, err := result.Columns()
	must(w.t, err)
	for result.Next() {
		row, values := map[string]*any{}, make([]any, len(columns))
		for i, column := range columns {
			row[column] = new(any)
			values[i] = row[column]
		}
		must(w.t, result.Scan(values...))
		text, err := json.Marshal(row)
		must(w.t, err)
		rows = append(rows, string(text))
	}
	must(w.t, result.Err())
	slices.Sort(rows)
	return rows
}

// blocks returns the fenced blocks of one language in a page of the manual.
func (w workspace) blocks(page, language string) (blocks []string) {
	text, err := os.ReadFile(filepath.Join(w.root, "docs", page))
	must(w.t, err)
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func sameRows(t *testing.T, got, want []string) {
	t.Helper()
	if len(want) == 0 || !slices.Equal(got, want) {
		t.Fatalf("DuckDB read %d rows, and Joist shows %d:\n%.500s\n%.500s", len(got), len(want), fmt.Sprint(got), fmt.Sprint(want))
	}
}

func TestQueriesOfTheManualGiveJoistsRows(t *testing.T) {
	w := newWorkspace(t)
	w.write("pipeline.yaml", `version: 1
output: lake
stages:
  - {id: groups, type: ingest, path: in, save: true}
  - {id: facets, type: reduce, from: groups}
  - {id: supports, type: support, from: facets, max_size: 4}
  - {id: trussness, type: peel, from: supports}
  - {id: live, type: peel, from: supports, save: changes}
`)
	var large []string // enough rows for several pages and files
	for i := range 40 {
		large = append(large, fmt.Sprint("v", i))
	}
	for i, text := range []string{"a b c\nb c d\n7 07 \"é x\"\n", "a d\n" + strings.Join(large, " ") + "\n", "a b c d e\n", "v1 a\nv2 a\n"} {
		w.write(fmt.Sprintf("in/%d.txt", i), text)
		w.joist("run", "pipeline.yaml", "--threads", "2")
	}

	queries := w.blocks("lake.md", "sql")
	if len(queries) != 3 {
		t.Fatalf("the page has %d queries", len(queries))
	}
	sameRows(t, w.query(queries[0]), w.shown("trussness"))
	sameRows(t, w.query(queries[1]), w.shown("trussness"))
	sameRows(t, w.query(queries[2]), w.shown("trussness", "--epoch", "3"))
	sameRows(t, w.query(`SELECT * EXCLUDE (epoch) FROM 'lake/trussness/*/*.parquet' WHERE epoch = (SELECT max(epoch) FROM 'lake/trussness/*/*.parquet')`), w.shown("trussness"))
	sameRows(t, w.shown("live", "--epoch", "3"), w.shown("trussness", "--epoch", "3"))
	sameRows(t, w.query(`SELECT * EXCLUDE (epoch) FROM 'lake/groups/epoch=4/*.parquet'`), w.shown("groups"))
	sameRows(t, w.query(`SELECT DISTINCT typeof(simplex) AS type FROM 'lake/trussness/*/*.parquet'`), []string{`{"type":"VARCHAR[]"}`})
}

// With a Delta log, the newest folder of a windowed table has only some of its rows.
func TestQueryOfACommitGivesATableOfVersion2(t *testing.T) {
	w := newWorkspace(t)
	w.write("pipeline.yaml", `version: 2
output: lake
stages:
  - {id: groups, type: ingest, path: in}
  - {id: days, type: window, from: groups, every: 1d}
  - {id: facets, type: reduce, from: days}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports}
`)
	for day := 1; day <= 3; day++ {
		w.write(fmt.Sprintf("in/%d.csv", day), fmt.Sprintf("members,time\na b c%d,2025-01-0%[1]d\n", day))
		w.joist("run", "pipeline.yaml")
	}
	sameRows(t, w.query(w.blocks("lake.md", "sql")[1]), w.shown("trussness"))
}

func TestJoistReadsWhatDuckDBWrites(t *testing.T) {
	w := newWorkspace(t)
	for _, options := range []string{"", ", PARQUET_VERSION v2", ", COMPRESSION zstd, PARTITION_BY (shop)"} {
		t.Chdir(t.TempDir())
		// The large steps between ids are those that a delta-encoded column can get wrong.
		const orders = `SELECT i % 3 AS shop, i // 4 AS basket, (hash(i % 700) % 4294967296)::BIGINT - 2147483648 AS id FROM range(4000) AS r(i)`
		w.query(fmt.Sprintf(`COPY (SELECT shop, basket, id::INTEGER AS product FROM (%s)) TO 'orders.parquet' (FORMAT parquet%s)`, orders, options))
		w.write("pipeline.yaml", "version: 1\noutput: lake\nstages:\n  - {id: orders, type: ingest, path: orders.parquet, group: basket, members: product}\n")
		w.joist("run", "pipeline.yaml")
		sameRows(t,
			w.query(`SELECT "group", members FROM 'lake/orders/*/*.parquet'`),
			w.query(fmt.Sprintf(`SELECT basket::VARCHAR AS "group", list_sort(list(DISTINCT id::VARCHAR)) AS members FROM (%s) GROUP BY basket`, orders)))
	}
}
