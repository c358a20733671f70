package formats

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// scope applies Options.Where and Options.Partition to the rows of one table. The zero value takes every
// row, and gives it no partition.
type scope struct {
	conditions  []condition
	partition   int
	partitioned bool
}

// condition holds for a row whose cell in the column is one of the values.
type condition struct {
	column int
	values map[string]bool
}

const excludedNotice = "where left this row out"

var errNoPartition = errors.New("the partition is empty, so the row belongs to none")

// scopeColumns lists the columns that Where and Partition name.
func (o Options) scopeColumns() []string {
	names := slices.Sorted(maps.Keys(o.Where))
	if o.Partition != "" {
		names = append(names, o.Partition)
	}
	return names
}

// scopeNeedsTable reports whether they name a column that the folders above a file do not give.
func (o Options) scopeNeedsTable(name string) bool {
	return slices.ContainsFunc(o.scopeColumns(), func(column string) bool {
		return !slices.ContainsFunc(partitionsOf(name), func(p partition) bool { return foldName(p.column) == foldName(column) })
	})
}

func (p *plan) findScope(o Options) (s scope, err error) {
	for _, name := range slices.Sorted(maps.Keys(o.Where)) {
		c := condition{values: map[string]bool{}}
		if c.column, err = p.find("where", name); err != nil {
			return s, err
		}
		for _, value := range o.Where[name] {
			c.values[string(scopeValue(cell.Value{Text: []byte(value)}))] = true
		}
		s.conditions = append(s.conditions, c)
	}
	if s.partitioned = o.Partition != ""; s.partitioned {
		s.partition, err = p.find("partition", o.Partition)
	}
	return s, err
}

// scopeValue spells a cell as the name of a group is, so that the 7.0 of a column with gaps is 7.
func scopeValue(c cell.Value) []byte {
	c.Text = cell.CleanLabel(c.Text)
	return groupName(c)
}

func (s scope) columns() (columns []int) {
	for _, c := range s.conditions {
		columns = append(columns, c.column)
	}
	if s.partitioned {
		columns = append(columns, s.partition)
	}
	return columns
}

func (s scope) partitionsBy(column int) bool { return s.partitioned && s.partition == column }

// takes reports whether a row meets all conditions. A list meets one if any of its items does.
func (s scope) takes(r *cell.Row) bool {
	for _, c := range s.conditions {
		value := r.At(c.column)
		listed := func(item []byte) bool { return c.values[string(scopeValue(cell.Value{Text: item}))] }
		isListed := value.Kind.IsScalar() && c.values[string(scopeValue(value))]
		if !isListed && !slices.ContainsFunc(value.Items, listed) {
			return false
		}
	}
	return true
}

// within returns the rows of a sample that are taken, since the others may be of another kind. If there
// are none, it returns all.
func (s scope) within(sample []cell.Row) []cell.Row {
	if len(s.conditions) == 0 || s.excludesAll(sample) {
		return sample
	}
	return slices.DeleteFunc(slices.Clone(sample), func(r cell.Row) bool { return !s.mayTake(r) })
}

func (s scope) excludesAll(sample []cell.Row) bool {
	return len(s.conditions) > 0 && !slices.ContainsFunc(sample, s.mayTake)
}

// mayTake is takes for a row of a sample, which lacks the items of its lists.
func (s scope) mayTake(r cell.Row) bool {
	return s.takes(&r) || slices.ContainsFunc(s.conditions, func(c condition) bool { return r.At(c.column).Kind == cell.List })
}

// scoping is what a builder keeps for Where and Partition.
type scoping struct {
	scoped         bool              // the options have either
	partitionNames map[string]string // so that rows share them
	// Input that is no table has only the columns of its folders. These are of the file scopedFile.
	scopedFile  string
	folderScope scope
	folderRow   cell.Row
}

func newScoping(o Options) scoping {
	return scoping{scoped: len(o.scopeColumns()) > 0, partitionNames: map[string]string{}}
}

// leavesOut reports whether Where drops a row, and counts it if so.
func (b *builder) leavesOut(s scope, r *cell.Row) bool {
	taken := s.takes(r)
	if !taken {
		b.warn(r.Line, excludedNotice)
	}
	return !taken
}

// setPartition gives the details of a row its partition, or says why it is a bad row.
func (b *builder) setPartition(s scope, r *cell.Row, d *details) error {
	d.scoped = true
	if !s.partitioned {
		return nil
	}
	name := scopeValue(r.At(s.partition))
	switch {
	case !r.At(s.partition).Kind.IsScalar():
		return errors.New("the partition is more than one value; choose a column that has one in each row")
	case len(name) == 0:
		return errNoPartition
	case len(name) > limits.LabelBytes:
		return fmt.Errorf("the partition is longer than the limit of %d KiB", limits.LabelBytes>>10)
	}
	var known bool
	if d.partition, known = b.partitionNames[string(name)]; !known {
		d.partition = string(name)
		b.partitionNames[d.partition] = d.partition
	}
	return nil
}

// endInFolders finishes a row of input that is no table.
func (b *builder) endInFolders(line int, d details) (err error) {
	if b.scopedFile != b.origin {
		if b.options.scopeNeedsTable(b.origin) {
			return b.fail(0, fmt.Errorf("where and partition need the columns %s, but this is no table, and not under folders named as in COLUMN=VALUE",
				quotedList(b.options.scopeColumns())))
		}
		var folders plan
		b.folderRow.Cells = nil
		for _, p := range partitionsOf(b.origin) {
			folders.columns, b.folderRow.Cells = append(folders.columns, p.column), append(b.folderRow.Cells, cell.Value{Text: []byte(p.value)})
		}
		if b.folderScope, err = folders.findScope(b.options); err != nil {
			return b.fail(0, err)
		}
		b.scopedFile = b.origin
	}
	b.folderRow.Line = line
	if b.leavesOut(b.folderScope, &b.folderRow) {
		b.discard()
		return nil
	}
	if err := b.setPartition(b.folderScope, &b.folderRow, &d); err != nil {
		return b.rejectRow(line, b.pendingText(&d), err)
	}
	return b.endRowWith(line, d)
}

// A group's name means nothing outside its partition: each shop has an order 1.

// groupKey appends what tells a group from all others.
func groupKey(key []byte, partition string, name []byte) []byte {
	return append(strconv.AppendQuoteToASCII(key, partition), cell.CleanLabel(name)...)
}

// nameIn returns the name that a groupKey was made from.
func nameIn(key string) string {
	quoted, _ := strconv.QuotedPrefix(key) // groupKey wrote it
	return key[len(quoted):]
}
