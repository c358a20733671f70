package mixing

import (
	"bytes"
	"crypto/sha256"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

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
	normalized bool // some label needed more than trimming
}

func readAttribute(node *pipeline.Node) (*attribute, error) {
	path := node.Path("attributes")
	data, err := os.ReadFile(path)
	if err == nil {
		// Spreadsheets write a byte order mark, and some write UTF-16.
		data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	}
	if err != nil {
		return nil, node.Errorf("attributes", "cannot read the attributes: %v", err)
	}
	reader := csv.NewReader(bytes.NewReader(data))
	reader.Comma = separator(data)
	header, err := reader.Read()
	if err != nil || len(header) < 2 {
		return nil, node.Errorf("attributes", "%s must be a CSV or TSV file whose first line names its columns, as in: vertex,class", path)
	}
	labels, values, err := chooseColumns(node, header)
	if err != nil {
		return nil, err
	}
	a := &attribute{path: path, hash: fmt.Sprintf("%x", sha256.Sum256(data)), classOf: map[string]uint32{}}
	if err := a.readRows(reader, labels, values); err != nil {
		return nil, node.Errorf("attributes", "%s: %v", path, err)
	}
	// A lake may hold results for which such labels matched no vertex. Another hash replaces them.
	if a.normalized {
		a.hash += "-normalized"
	}
	return a, nil
}

// separator is the first of tab, comma and semicolon that the header has.
func separator(data []byte) rune {
	header, _, _ := bytes.Cut(bytes.TrimLeft(data, "\r\n"), []byte("\n"))
	for _, candidate := range "\t,;" {
		if bytes.ContainsRune(header, candidate) {
			return candidate
		}
	}
	return ','
}

func chooseColumns(node *pipeline.Node, header []string) (labels, values int, err error) {
	for i := range header {
		header[i] = strings.TrimSpace(header[i])
	}
	for _, option := range []string{"vertex", "column"} {
		if node.Has(option) && !slices.Contains(header, node.Text(option)) {
			return 0, 0, node.Errorf(option, "%s has no column %q; its columns are %q", node.Path("attributes"), node.Text(option), header)
		}
	}
	if node.Has("vertex") {
		labels = slices.Index(header, node.Text("vertex"))
	}
	switch {
	case node.Has("column"):
		values = slices.Index(header, node.Text("column"))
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

func (a *attribute) readRows(reader *csv.Reader, labels, values int) error {
	classes := map[string]uint32{"": noValue}
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			a.classes = len(classes) - 1
			return nil
		}
		if err != nil {
			return err
		}
		label, value := formats.NormalizeLabel(row[labels]), strings.TrimSpace(row[values])
		a.normalized = a.normalized || label != strings.TrimSpace(row[labels])
		class, known := classes[value]
		if !known {
			class = uint32(len(classes))
			classes[value] = class
		}
		if earlier, listed := a.classOf[label]; listed && earlier != class {
			line, _ := reader.FieldPos(labels)
			return fmt.Errorf("line %d gives %q a second value, %q; keep one row for each vertex", line, label, value)
		}
		a.classOf[label] = class
	}
}
