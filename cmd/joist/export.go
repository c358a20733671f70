package main

import (
	"bufio"
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// The formats of other network tools.
const (
	formatHIF     = "hif"
	formatGraphML = "graphml"
)

// export writes a table of vertex sets as a stream. Errors in writing show when the buffer is flushed.
type export struct {
	from  *lake.Lake
	table lake.Table
	limit int64 // zero for every row
}

// each visits the rows that keep accepts, up to the limit, numbered from 1. It stops once out has failed.
func (e export) each(ctx context.Context, out *bufio.Writer, keep func(*schemas.Table, int) bool, visit func(batch *schemas.Table, row int, number int64)) error {
	var number int64
	for batch, err := range e.from.Read(ctx, e.table) {
		if err != nil {
			return err
		}
		for row := range batch.Len() {
			if keep != nil && !keep(batch, row) {
				continue
			}
			number++
			if visit(batch, row, number); number == e.limit {
				return nil
			}
		}
		if err := out.Flush(); err != nil {
			return err
		}
	}
	return nil
}

// writeHIF writes the Hypergraph Interchange Format: a row is an edge, and its other columns are the
// edge's attributes. Edges and incidences are two lists, so it reads the table twice.
func (e export) writeHIF(ctx context.Context, to io.Writer) error {
	fields := e.table.Schema.Fields
	sets := slices.IndexFunc(fields, func(field schemas.Field) bool { return field.Kind == schemas.Vertices })
	if sets < 0 {
		return wrongCall("table %s has no groups of vertices to write as HIF; use --format csv or jsonl", e.table.Name)
	}
	out := bufio.NewWriterSize(to, 64<<10)
	var line []byte
	separator := ""
	item := func(number int64) {
		line, separator = strconv.AppendInt(append(append(line[:0], separator...), "\n"+`{"edge":`...), number, 10), ","
	}

	fmt.Fprintf(out, `{"network-type":"undirected","metadata":{"name":%s},`+"\n"+`"edges":[`, appendJSONText(nil, e.table.Name))
	err := e.each(ctx, out, nil, func(batch *schemas.Table, row int, number int64) {
		item(number)
		line = appendHIFAttributes(line, batch, row)
		_, _ = out.Write(append(line, '}'))
	})
	if err != nil {
		return err
	}
	fmt.Fprint(out, "\n],\n"+`"incidences":[`)
	separator = ""
	err = e.each(ctx, out, nil, func(batch *schemas.Table, row int, number int64) {
		for _, v := range batch.Columns[sets].Sets.At(row) {
			item(number)
			line = appendJSONText(append(line, `,"node":`...), batch.Labels[v])
			_, _ = out.Write(append(line, '}'))
		}
	})
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "\n]}")
	return out.Flush()
}

func appendHIFAttributes(line []byte, batch *schemas.Table, row int) []byte {
	weight := batch.Schema.Index("weight")
	if weight >= 0 { // the format has a place for it
		line = appendJSONValue(append(line, `,"weight":`...), batch, weight, row)
	}
	line = append(line, `,"attrs":{`...)
	separator := ""
	for i, field := range batch.Schema.Fields {
		if field.Kind != schemas.Vertices && i != weight && !batch.Columns[i].IsNull(row) {
			line = appendJSONValue(append(appendJSONText(append(line, separator...), field.Name), ':'), batch, i, row)
			separator = ","
		}
	}
	return append(line, '}')
}

// writeGraphML writes the pairs of a table as edges, with its other columns as their attributes. A
// vertex is written before its first edge. Its label is an attribute, as an id cannot hold any text.
func (e export) writeGraphML(ctx context.Context, to, notices io.Writer) error {
	schema := e.table.Schema
	if !slices.Contains([]string{schemas.Graph().Name, schemas.Supports().Name, schemas.Trussness().Name}, schema.Name) {
		return wrongCall("table %s is not a graph: GraphML takes the table of a graph, support or peel stage; for groups, use --format hif", e.table.Name)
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
		fmt.Fprintf(notices, "left out %s of more than two vertices; --format hif keeps them\n", count(larger, "group"))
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
