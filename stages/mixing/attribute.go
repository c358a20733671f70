package mixing

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// noValue is the class of a vertex that the file lacks or leaves blank.
const noValue = 0

// attribute is one column of an attributes file. Its distinct values are the classes 1 to classes.
type attribute struct {
	path, hash string
	classOf    map[string]uint32 // by normalised label
	classes    int
}

func readAttribute(node *pipeline.Node) (*attribute, error) {
	path := node.Path("attributes")
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, node.Errorf("attributes", "cannot read the attributes: %v", err)
	}
	// A stage is made before its run has a context.
	table, err := formats.DecodeLookup(context.Background(), data, formats.Options{Encoding: node.Text("encoding"), Sheet: node.Text("sheet")})
	if err != nil {
		return nil, node.Errorf("attributes", "%s: %v", path, err)
	}
	if len(table.Columns) < 2 {
		return nil, node.Errorf("attributes", "%s must be a table whose first line names its columns, as in: vertex,class", path)
	}
	labels, values, err := chooseColumns(node, table.Columns)
	if err != nil {
		return nil, err
	}
	a := &attribute{path: path, hash: fmt.Sprintf("%x", sha256.Sum256(data)), classOf: map[string]uint32{}}
	if err := a.addRows(table.Rows, labels, values); err != nil {
		return nil, node.Errorf("attributes", "%s: %v", path, err)
	}
	// A lake of the first release may hold results for which such labels matched no vertex. Another hash replaces them.
	added := a.addWholeNumbers()
	if added || slices.ContainsFunc(data, func(c byte) bool { return c >= utf8.RuneSelf }) {
		a.hash += "-normalized"
	}
	return a, nil
}

func chooseColumns(node *pipeline.Node, header []string) (labels, values int, err error) {
	position := func(column string) int { return slices.Index(header, formats.NormalizeLabel(column)) }
	for _, option := range []string{"vertex", "column"} {
		if node.Has(option) && position(node.Text(option)) < 0 {
			return 0, 0, node.Errorf(option, "%s has no column %q; its columns are %q", node.Path("attributes"), node.Text(option), header)
		}
	}
	if node.Has("vertex") {
		labels = position(node.Text("vertex"))
	}
	switch {
	case node.Has("column"):
		values = position(node.Text("column"))
	case len(header) == 2:
		values = 1 - labels
	default:
		return 0, 0, node.Errorf("attributes", "%s has several columns; name one of %q with the column option", node.Path("attributes"), header)
	}
	if labels == values {
		return 0, 0, node.Errorf("column", "column %q of %s is taken for the vertex labels; name their column with the vertex option",
			header[values], node.Path("attributes"))
	}
	return labels, values, nil
}

func (a *attribute) addRows(rows []formats.LookupRow, labels, values int) error {
	classes := map[string]uint32{"": noValue}
	for _, row := range rows {
		label, value := row.Cells[labels], row.Cells[values]
		class, known := classes[value]
		if !known {
			class = uint32(len(classes))
			classes[value] = class
		}
		if earlier, listed := a.classOf[label]; listed && earlier != class {
			return fmt.Errorf("line %d gives %q a second value, %q; keep one row for each vertex", row.Line, label, value)
		}
		a.classOf[label] = class
	}
	a.classes = len(classes) - 1
	return nil
}

// addWholeNumbers lets the label 7.0 stand for 7 too, as it does in a table of interactions. It reports whether any did.
func (a *attribute) addWholeNumbers() bool {
	whole := map[string]uint32{}
	for label, class := range a.classOf {
		digits := strings.TrimSuffix(label, ".0")
		_, err := strconv.ParseInt(digits, 10, 64)
		if _, listed := a.classOf[digits]; err == nil && !listed {
			whole[digits] = class
		}
	}
	maps.Copy(a.classOf, whole)
	return len(whole) > 0
}
