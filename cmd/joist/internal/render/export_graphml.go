package render

import (
	"bufio"
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"slices"

	"github.com/joistflow/joist/schemas"
)

// WriteGraphML writes the pairs of a table as edges, with its other columns as their attributes. A
// vertex is written before its first edge. Its label is an attribute, as an id cannot hold any text.
func (e Export) WriteGraphML(ctx context.Context, to, notices io.Writer) error {
	schema := e.Table.Schema
	if !slices.Contains([]string{schemas.Graph().Name, schemas.Supports().Name, schemas.Trussness().Name}, schema.Name) {
		return formatErrorf("table %s is not a graph: GraphML takes the table of a graph, support or peel stage; for groups, use --format hif", e.Table.Name)
	}
	out := bufio.NewWriterSize(to, 64<<10)
	writeGraphMLHead(out, schema)
	var written []bool
	var larger int64
	ends := schema.Index("simplex")
	isPair := func(batch *schemas.Table, row int) bool {
		pair := len(batch.Columns[ends].Sets.At(row)) == 2
		if !pair {
			larger++
		}
		return pair
	}
	err := e.each(ctx, out, isPair, func(batch *schemas.Table, row int, _ int64) {
		written = append(written, make([]bool, len(batch.Labels)-len(written))...)
		pair := batch.Columns[ends].Sets.At(row)
		for _, v := range pair {
			if !written[v] {
				written[v] = true
				fmt.Fprintf(out, `<node id="n%d">`, v)
				writeGraphMLData(out, "label", batch.Labels[v])
				fmt.Fprintln(out, "</node>")
			}
		}
		fmt.Fprintf(out, `<edge source="n%d" target="n%d">`, pair[0], pair[1])
		for i, field := range schema.Fields {
			if isEdgeAttribute(field) {
				writeGraphMLData(out, field.Name, batch.Text(i, row))
			}
		}
		fmt.Fprintln(out, "</edge>")
	})
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "</graph>\n</graphml>")
	if larger > 0 {
		fmt.Fprintf(notices, "left out %s of more than two vertices; --format hif keeps them\n", Count(larger, "group"))
	}
	return out.Flush()
}

func isEdgeAttribute(field schemas.Field) bool {
	return (field.Kind == schemas.Int || field.Kind == schemas.Float) && field.Name != "size"
}

func writeGraphMLHead(out io.Writer, schema schemas.Schema) {
	fmt.Fprintln(out, xml.Header+`<graphml xmlns="http://graphml.graphdrawing.org/xmlns">`)
	fmt.Fprintln(out, `<key id="label" for="node" attr.name="label" attr.type="string"/>`)
	for _, field := range schema.Fields {
		if isEdgeAttribute(field) {
			kind := map[schemas.Kind]string{schemas.Int: "long", schemas.Float: "double"}[field.Kind]
			if field.Timestamp { // GraphML has no dates
				kind = "string"
			}
			fmt.Fprintf(out, `<key id="%s" for="edge" attr.name="%[1]s" attr.type="%s"/>`+"\n", field.Name, kind)
		}
	}
	fmt.Fprintln(out, `<graph edgedefault="undirected">`)
}

func writeGraphMLData(out io.Writer, key, value string) {
	fmt.Fprintf(out, `<data key="%s">`, key)
	_ = xml.EscapeText(out, []byte(value))
	fmt.Fprint(out, "</data>")
}
