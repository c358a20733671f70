package window

import (
	"cmp"
	"slices"

	"github.com/joistflow/joist/schemas"
)

// row is one interaction.
type row struct {
	time     int64
	members  []uint32
	weight   float64
	group    string
	hasGroup bool
}

// compareRows orders by time first, and gives zero only for rows that are equal in every column.
func compareRows(a, b row) int {
	if a.time != b.time {
		return cmp.Compare(a.time, b.time)
	}
	order := cmp.Or(slices.Compare(a.members, b.members), cmp.Compare(a.weight, b.weight), cmp.Compare(a.group, b.group))
	switch {
	case order != 0 || a.hasGroup == b.hasGroup:
		return order
	case a.hasGroup:
		return 1
	default:
		return -1
	}
}

// rowsOf returns a table's rows that have a time, sorted.
func rowsOf(table *schemas.Table) []row {
	members, times := table.Column("members").Sets, table.Column("time")
	weights, groups := table.Column("weight").Floats, table.Column("group")
	rows := make([]row, 0, table.Len())
	for i, time := range times.Ints {
		if !times.IsNull(i) {
			rows = append(rows, row{time, members.At(i), weights[i], groups.Texts[i], !groups.IsNull(i)})
		}
	}
	slices.SortFunc(rows, compareRows)
	return rows
}

func tableOf(rows []row) *schemas.Table {
	table := schemas.NewTable(schemas.Interactions())
	members, times := table.Column("members"), table.Column("time")
	weights, groups := table.Column("weight"), table.Column("group")
	for _, r := range rows {
		members.Sets.Append(r.members)
		times.Ints = append(times.Ints, r.time)
		weights.Floats = append(weights.Floats, r.weight)
		groups.Texts = append(groups.Texts, r.group)
		groups.Nulls = append(groups.Nulls, !r.hasGroup)
	}
	return table
}

// dropCommon drops the rows that two sorted lists share, pair by pair.
func dropCommon(a, b []row) (onlyA, onlyB []row) {
	for len(a) > 0 && len(b) > 0 {
		switch order := compareRows(a[0], b[0]); {
		case order < 0:
			onlyA, a = append(onlyA, a[0]), a[1:]
		case order > 0:
			onlyB, b = append(onlyB, b[0]), b[1:]
		default:
			a, b = a[1:], b[1:]
		}
	}
	return append(onlyA, a...), append(onlyB, b...)
}

// merge adds sorted rows to sorted rows. It works from the back, so rows that come in order move none.
func merge(rows, more []row) []row {
	i, j := len(rows)-1, len(more)-1
	rows = append(rows, more...)
	for to := len(rows) - 1; j >= 0; to-- {
		if i >= 0 && compareRows(rows[i], more[j]) > 0 {
			rows[to] = rows[i]
			i--
		} else {
			rows[to] = more[j]
			j--
		}
	}
	return rows
}
