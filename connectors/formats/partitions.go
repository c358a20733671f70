package formats

import (
	"net/url"
	"slices"
	"strings"
)

// partition is a column that a Hive-style folder name, such as day=2024-03-25, gives to its files.
type partition struct{ column, value string }

func partitionsOf(name string) []partition {
	var partitions []partition
	folders := strings.Split(name, "/")
	for _, folder := range folders[:len(folders)-1] {
		column, value, ok := strings.Cut(folder, "=")
		if !ok || column == "" {
			continue
		}
		if plain, err := url.PathUnescape(value); err == nil {
			value = plain
		}
		if value == "__HIVE_DEFAULT_PARTITION__" || value == "NULL" {
			value = ""
		}
		partitions = append(partitions, partition{column, value})
	}
	return partitions
}

// addPartitions returns the columns followed by the partitions that are not among them already.
func addPartitions(columns []string, partitions []partition) ([]string, []partition) {
	columns = slices.Clone(columns)
	var added []partition
	for _, p := range partitions {
		if !slices.ContainsFunc(columns, func(column string) bool { return strings.EqualFold(column, p.column) }) {
			columns, added = append(columns, p.column), append(added, p)
		}
	}
	return columns, added
}

// withPartitions puts the partitions' values after a row's own cells.
func withPartitions(row *record, width int, partitions []partition) *record {
	for i, p := range partitions {
		for len(row.cells) <= width+i {
			row.cells = append(row.cells, cell{})
		}
		row.cells[width+i] = cell{text: append(row.cells[width+i].text[:0:0], p.value...)}
	}
	return row
}
