package render

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/joistflow/joist/schemas"
)

// WriteHIF writes the Hypergraph Interchange Format: a row is an edge, and its other columns are the
// edge's attributes. Edges and incidences are two lists, so it reads the table twice.
func (e Export) WriteHIF(ctx context.Context, to io.Writer) error {
	fields := e.Table.Schema.Fields
	sets := slices.IndexFunc(fields, func(field schemas.Field) bool { return field.Kind == schemas.Vertices })
	if sets < 0 {
		return formatErrorf("table %s has no groups of vertices to write as HIF; use --format csv or jsonl", e.Table.Name)
	}
	out := bufio.NewWriterSize(to, 64<<10)
	var line []byte
	separator := ""
	startItem := func(number int64) {
		line = append(line[:0], separator...)
		line = append(line, "\n"+`{"edge":`...)
		line = strconv.AppendInt(line, number, 10)
		separator = ","
	}

	fmt.Fprintf(out, `{"network-type":"undirected","metadata":{"name":%s},`+"\n"+`"edges":[`, schemas.AppendJSONText(nil, e.Table.Name))
	err := e.each(ctx, out, nil, func(batch *schemas.Table, row int, number int64) {
		startItem(number)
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
			startItem(number)
			line = schemas.AppendJSONText(append(line, `,"node":`...), batch.Labels[v])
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
		line = batch.AppendJSONValue(append(line, `,"weight":`...), weight, row)
	}
	line = append(line, `,"attrs":{`...)
	separator := ""
	for i, field := range batch.Schema.Fields {
		if field.Kind != schemas.Vertices && i != weight && !batch.Columns[i].IsNull(row) {
			line = batch.AppendJSONValue(append(schemas.AppendJSONText(append(line, separator...), field.Name), ':'), i, row)
			separator = ","
		}
	}
	return append(line, '}')
}
