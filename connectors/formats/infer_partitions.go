package formats

import (
	"net/url"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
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
func withPartitions(row *cell.Row, width int, partitions []partition) *cell.Row {
	for i, p := range partitions {
		for len(row.Cells) <= width+i {
			row.Cells = append(row.Cells, cell.Value{})
		}
		row.Cells[width+i] = cell.Value{Text: append(row.Cells[width+i].Text[:0:0], p.value...)}
	}
	return row
}
