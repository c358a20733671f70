package explain

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// Options say what to explain, and how.
type Options struct {
	Names []string // distinct: one for a vertex, or more for a group
	// In chooses a partition by the values of its columns. Among several, the last that has the names is taken.
	In        []string
	Limit     int // rows in each list; zero for all
	PlainName func(simplet string) string
}

// Explanation collects what the tables of one epoch say about its subject.
type Explanation struct {
	Options
	stages []lake.Stage
	tables []*table // in the order of their sections
}

// A finding is what one partition of one table says about the subject.
type finding interface {
	add(rows batch)
	// hasSubject reports whether any row holds all of the names.
	hasSubject() bool
	write(s *section)
}

// kind is a schema whose tables are read.
type kind struct {
	schema     string
	onlyVertex bool // it says nothing of a group
	newFinding func() finding
}

func kinds() []kind {
	return []kind{
		{schemas.Interactions().Name, false, func() finding { return &interactions{} }},
		{schemas.Facets().Name, false, func() finding { return &interactions{areFacets: true} }},
		{schemas.VertexTrussness().Name, true, func() finding { return &standing{} }},
		{schemas.Trussness().Name, false, func() finding { return &groups{} }},
		{schemas.Communities().Name, false, func() finding { return &communities{} }},
		{schemas.Roles().Name, true, func() finding { return &roles{} }},
	}
}

// New prepares to read the tables of a commit, whose files it does not need.
func New(commit *lake.Commit, options Options) *Explanation {
	options.Names, options.Limit = slices.Sorted(slices.Values(options.Names)), cmp.Or(options.Limit, math.MaxInt32)
	e := &Explanation{Options: options, stages: commit.Stages}
	for _, k := range kinds() {
		for _, saved := range commit.Tables {
			if saved.Schema.Name == k.schema && !slices.Contains(saved.Partitions, "replica") && (e.isVertex() || !k.onlyVertex) {
				e.tables = append(e.tables, &table{Table: saved, kind: k, parts: map[string]*part{}})
			}
		}
	}
	return e
}

func (e *Explanation) isVertex() bool { return len(e.Names) == 1 }

// Tables lists the tables to pass to Add.
func (e *Explanation) Tables() []lake.Table {
	tables := make([]lake.Table, len(e.tables))
	for i, t := range e.tables {
		tables[i] = t.Table
	}
	return tables
}

// Add takes a batch of the named table. A vertex must keep its number from one batch to the next.
func (e *Explanation) Add(name string, rows *schemas.Table) {
	for _, t := range e.tables {
		if t.Name == name {
			t.add(rows, e.Names)
		}
	}
}

// Write writes the sections. It fails, and writes nothing, if a name or the partition is unknown.
func (e *Explanation) Write(to io.Writer) error {
	var labels [][]string
	for _, t := range e.tables {
		labels = append(labels, t.labels)
	}
	if err := CheckNames(e.Names, labels...); err != nil {
		if e.tablesOf(schemas.Interactions().Name)+e.tablesOf(schemas.Facets().Name) == 0 {
			return fmt.Errorf("%w\nthe interactions are not saved, so a name may be in them and in no saved table; give the input in place of the lake", err)
		}
		return err
	}
	views, err := e.views()
	if err != nil {
		return err
	}
	out := bufio.NewWriter(to)
	fmt.Fprintln(out, "\n"+render.Printable(strings.Join(e.Names, ", ")))
	for _, v := range views {
		if v.heading != "" {
			fmt.Fprintln(out, "\n"+render.Printable(v.heading))
		}
		for _, t := range v.tables {
			v.finding(t).write(&section{Explanation: e, out: out, view: v, table: t})
		}
	}
	return out.Flush()
}

// Lacks lists the types of stage that would add a section, if their tables were saved.
func (e *Explanation) Lacks() (stageTypes []string) {
	typeOf := map[string]string{
		schemas.Interactions().Name: "ingest", schemas.Trussness().Name: "peel", schemas.Communities().Name: "communities",
		schemas.VertexTrussness().Name: "vertices", schemas.Roles().Name: "roles",
	}
	for _, k := range kinds() {
		if typeOf[k.schema] != "" && (e.isVertex() || !k.onlyVertex) && e.tablesOf(k.schema) == 0 {
			stageTypes = append(stageTypes, typeOf[k.schema])
		}
	}
	return stageTypes
}

func (e *Explanation) tablesOf(schema string) (count int) {
	for _, t := range e.tables {
		if t.kind.schema == schema {
			count++
		}
	}
	return count
}

// lineage returns a stage and those before it, back to the nearest whose rows are interactions or are
// facets of their own making. All of them describe the same complex.
func (e *Explanation) lineage(id string) (stages []lake.Stage) {
	for range e.stages {
		i := slices.IndexFunc(e.stages, func(s lake.Stage) bool { return s.ID == id })
		if i < 0 {
			break
		}
		s := e.stages[i]
		stages = append(stages, s)
		if len(s.From) != 1 || !slices.Contains([]string{"communities", "vertices", "peel", "support", "graph", "reduce"}, s.Type) {
			break
		}
		id = s.From[0]
	}
	return stages
}
