package pipeline

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// Input is a table that a job reads. Rows come in no promised order, and each set's vertices ascend.
type Input struct {
	schema  schemas.Schema
	labels  []string
	columns []string
	node    *Node // whose table it is
	names   *state.Names
	parts   []inputPart // in the order of their keys; more than one only if the stage gathers
	// resources are those of the job, as it started.
	resources Resources
	budget    budget
}

type inputPart struct {
	key            state.Key
	rows           batches.Rows
	added, removed batches.Rows
	shared         []any // what Run offered through Job.Share
	tracked        []any // what Track did
}

// Schema describes the input's columns.
func (in Input) Schema() schemas.Schema { return in.schema }

// Len is the number of rows.
func (in Input) Len() int { return in.collect(func(p inputPart) batches.Rows { return p.rows }).Len() }

// Table returns all rows, which the stage may keep or change. Naming columns spares reading the others. It
// refuses a table that alone is too large for the job's memory; see Job.Reserve.
func (in Input) Table(columns ...string) (*schemas.Table, error) {
	return in.table(func(p inputPart) batches.Rows { return p.rows }, columns...)
}

// Batches is Table a few thousand rows at a time, in the same order at each call. A batch is valid
// until the next.
func (in Input) Batches(columns ...string) iter.Seq2[*schemas.Table, error] {
	return in.collect(func(p inputPart) batches.Rows { return p.rows }).Batches(in.schema, in.labels, columns...)
}

// Slice returns one of so many shares of the rows, for a piece of a divided job. They are about equal, unless
// the table has had rows removed since it was last compacted: the first then has them all.
func (in Input) Slice(index, of int) Input {
	all := in.collect(func(p inputPart) batches.Rows { return p.rows })
	if len(all.Removed) == 0 {
		all.Added = all.Added[len(all.Added)*index/of : len(all.Added)*(index+1)/of]
	} else if index > 0 {
		all = batches.Rows{}
	}
	in.parts = []inputPart{{rows: all}}
	in.columns = nil
	return in
}

// Changes returns the rows that this epoch added and removed, for Track and Update. Tables are
// multisets, and the same row may stand in both: apply the additions first.
func (in Input) Changes() (added, removed *schemas.Table, err error) {
	if added, err = in.table(func(p inputPart) batches.Rows { return p.added }); err != nil {
		return nil, nil, err
	}
	removed, err = in.table(func(p inputPart) batches.Rows { return p.removed })
	return added, removed, err
}

// Parts returns the input's partitions in rising order, for a stage that gathers them. A
// partition is listed, even if empty, when the stage that added its column gave it a row.
func (in Input) Parts() []Input {
	parts := make([]Input, len(in.parts))
	for i := range parts {
		parts[i] = in
		parts[i].parts = in.parts[i : i+1]
	}
	// Only a source adds a column of text, so it is the first. Its keys are in the order of their hashes.
	if len(in.columns) > 0 && in.node.holdsText(in.columns[0]) {
		name := func(part Input) string { return in.names.Find(part.parts[0].key[0], in.labels) }
		slices.SortStableFunc(parts, func(a, b Input) int { return strings.Compare(name(a), name(b)) })
	}
	return parts
}

// Partition returns the value of a partition column, if the input is one partition and has it. For a
// column of text the value is a hash; see PartitionText.
func (in Input) Partition(column string) (value int64, ok bool) {
	i := slices.Index(in.columns, column)
	if i < 0 || len(in.parts) != 1 {
		return 0, false
	}
	return in.parts[0].key[i], true
}

func (in Input) table(pick func(inputPart) batches.Rows, columns ...string) (*schemas.Table, error) {
	rows := in.collect(pick)
	return rows.Table(in.schema, in.labels, func(bytes int64) error {
		if err := in.budget.admit(in.resources, bytes); err != nil {
			return fmt.Errorf("the %s rows of %s are %w, or split the work with a filter or window stage", humanize.Comma(int64(rows.Len())), in.node.ID, err)
		}
		return nil
	}, columns...)
}

func (in Input) collect(pick func(inputPart) batches.Rows) batches.Rows {
	all := make([]batches.Rows, len(in.parts))
	for i, part := range in.parts {
		all[i] = pick(part)
	}
	return batches.Union(all...)
}
