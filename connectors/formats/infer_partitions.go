package formats

import (
	"cmp"
	"fmt"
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

// folderOf returns those partitions of a file that are no part of a group's name, as in "store=A".
func (p *plan) folderOf(name string) string {
	var folders []string
	groups := p.names(append([]int{p.group}, p.moreGroup...)...)
	for _, partition := range partitionsOf(name) {
		if !slices.ContainsFunc(groups, func(column string) bool { return strings.EqualFold(column, partition.column) }) {
			folders = append(folders, partition.column+"="+partition.value)
		}
	}
	return strings.Join(folders, "/")
}

// groupFolders remembers the partition in which each group was first seen.
type groupFolders struct {
	names    dictionary
	folders  []string // by the id of the name
	reported bool
}

// checkFolder reports a group that has rows in two partitions. Order numbers that start again in
// each store would join orders that have nothing in common.
func (b *builder) checkFolder(p *plan, name []byte, line int) {
	g, source := &b.folders, b.options.source
	if g.reported {
		return
	}
	if g.names.len() == 0 {
		g.names = dictionary{numberBound: b.labels.numberBound}
		for _, earlier := range source.FolderGroups {
			g.folderOf([]byte(earlier), source.Folder)
		}
	}
	known := len(g.folders)
	first := p.folder
	if g.names.cost() < b.share(8) {
		first = g.folderOf(name, p.folder)
	} else if id, found := g.names.find(name); found { // the first groups must do
		first = g.folders[id]
	}
	const remembered = 16
	if len(g.folders) > known && len(source.FolderGroups) < remembered && cmp.Or(source.Folder, p.folder) == p.folder {
		source.Folder, source.FolderGroups = p.folder, append(slices.Clip(source.FolderGroups), NormalizeLabel(string(name)))
	}
	if first == p.folder {
		return
	}
	g.reported = true
	var columns []string
	for _, partition := range partitionsOf(p.folder + "/") {
		columns = append(columns, partition.column)
	}
	columns = append(columns, p.names(append([]int{p.group}, p.moreGroup...)...)...)
	b.warn(line, fmt.Sprintf("the group %s has rows under %s and under %s, which were joined; if they are two groups, set group: [%s] (--group %s)",
		cell.Quote(name), first, p.folder, strings.Join(columns, ", "), strings.Join(columns, ",")))
}

// folderOf returns the folder in which a group was first seen, which is the given one if it is new.
func (g *groupFolders) folderOf(name []byte, folder string) string {
	id, err := g.names.id(name)
	if err != nil {
		return folder // the grouper rejects the row
	}
	if int(id) == len(g.folders) {
		g.folders = append(g.folders, folder)
	}
	return g.folders[id]
}
