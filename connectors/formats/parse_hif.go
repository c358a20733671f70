package formats

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// hifReader reads the Hypergraph Interchange Format, and the JSON that XGI wrote before it. A field
// that the standard forbids but that cannot change the groups gets a notice; other violations are errors.
type hifReader struct {
	*builder
	decoder *jsontext.Decoder
	lines   lineCounter

	edges      grouper
	described  map[string]details // by edge
	declared   []hifNode
	quotedIDs  [2]map[uint64]bool // for nodes and edges: whether each number was first seen in quotes
	incidences bool
}

type hifNode struct {
	vertex uint32
	line   int
}

// hifItem is an entry of incidences, nodes or edges.
type hifItem struct {
	ids  [2][]byte // node and edge
	line int
	details
	err error
}

const (
	hifNodeID = iota
	hifEdgeID
)

func (b *builder) readHIF(d *document) error {
	data := d.data
	r := &hifReader{
		builder: b, decoder: newJSONDecoder(data), lines: lineCounter{data: data},
		described: map[string]details{}, quotedIDs: [2]map[uint64]bool{{}, {}},
	}
	if r.decoder.PeekKind() != '{' {
		return b.fail(0, errors.New("a HIF file is a JSON object with a list of incidences"))
	}
	if err := b.endJSON(r.decoder, data, eachField(r.decoder, r.topField)); err != nil {
		return err
	}
	if !r.incidences {
		return b.fail(0, errors.New(`this is not HIF: it has no "incidences"`))
	}
	return r.finish()
}

func (r *hifReader) topField(key []byte) error {
	line, kind := r.lines.lineOfNext(r.decoder), r.decoder.PeekKind()
	switch name := string(key); {
	case name == "incidences" || name == "nodes" || name == "edges":
		if kind != '[' && kind != 0 {
			return r.fail(line, fmt.Errorf("%q must be a list", name))
		}
		r.incidences = r.incidences || name == "incidences"
		return eachItem(r.decoder, func() error { return r.item(name) })
	case name == "network-type" || name == "type":
		value, err := r.decoder.ReadValue()
		if network := string(jsonScalar(value).Text); err == nil && !slices.Contains([]string{"undirected", "directed", "asc"}, network) {
			r.warn(line, "the network type "+cell.Quote(network)+" is not undirected, directed or asc; it was read as undirected")
		}
		if name == "type" {
			r.warn(line, `"type" was read as "network-type"`)
		}
		return err
	case kind == '{' && (name == "edge-dict" || name == "edge-data" || name == "node-data"):
		r.incidences = r.incidences || name == "edge-dict"
		return eachField(r.decoder, func(id []byte) error { return r.xgiEntry(name, id) })
	case name == "metadata" && kind != '{':
		r.warn(line, `"metadata" should be an object; it was ignored`)
	case name != "metadata" && name != "hypergraph-data":
		r.warn(line, "HIF has no field "+cell.Quote(name)+"; it was ignored")
	}
	return r.decoder.SkipValue()
}

// item reads one entry of the named list.
func (r *hifReader) item(list string) error {
	item, start := hifItem{line: r.lines.lineOfNext(r.decoder)}, r.lines.at
	var err error
	if r.decoder.PeekKind() == '{' {
		err = eachField(r.decoder, func(key []byte) error { return r.itemField(list, string(key), &item) })
	} else {
		item.err, err = fmt.Errorf("each entry of %q must be an object", list), r.decoder.SkipValue()
	}
	if err != nil {
		return err
	}
	node, edge := item.ids[hifNodeID], item.ids[hifEdgeID]
	switch {
	case item.err != nil:
	case node == nil && list != "edges":
		item.err = fmt.Errorf(`an entry of %q has no "node"`, list)
	case edge == nil && list != "nodes":
		item.err = fmt.Errorf(`an entry of %q has no "edge"`, list)
	case list != "edges":
		item.err = r.addVertex(node)
	}
	return r.addItem(list, item, start)
}

// addItem takes in an entry of the named list, which was read from an offset up to here. Its nodes are
// the members of the row being built.
func (r *hifReader) addItem(list string, item hifItem, start int) error {
	text, edge := r.lines.data[start:r.decoder.InputOffset()], item.ids[hifEdgeID]
	switch {
	case item.err != nil:
		return r.rejectRow(item.line, text, item.err)
	case list == "incidences":
		return r.edges.add(r.builder, item.line, text, edge, details{})
	case list == "edges":
		r.described[string(cell.CleanLabel(edge))] = item.details
	default:
		r.declared = append(r.declared, hifNode{r.pending()[0], item.line})
		r.discard()
	}
	return nil
}

func (r *hifReader) itemField(list, key string, item *hifItem) error {
	if key == "attrs" && list == "edges" && r.decoder.PeekKind() == '{' {
		return r.edgeAttributes(item)
	}
	value, err := r.decoder.ReadValue()
	if err != nil {
		return err
	}
	c := jsonScalar(value)
	switch {
	case key == "node" && list != "edges":
		r.setID(item, hifNodeID, c)
	case key == "edge" && list != "nodes":
		r.setID(item, hifEdgeID, c)
	case key == "weight" && list == "edges":
		if r.options.Weight == "" || r.options.Weight == key {
			r.setWeight(item, c)
		}
	case key == "weight" && c.Kind != cell.Number:
		r.warn(item.line, "a weight that is not a number was ignored, as only those of edges count")
	case key == "weight":
		r.warn(item.line, "the weights of nodes and incidences were ignored, as only those of edges count")
	case key == "direction" && list == "incidences":
		if direction := string(c.Text); direction != "head" && direction != "tail" {
			r.warn(item.line, "the direction "+cell.Quote(direction)+" is not head or tail; the node is a member all the same")
		} else {
			r.warn(item.line, "directions were ignored: heads and tails are all members")
		}
	case key != "attrs":
		r.warn(item.line, fmt.Sprintf("an entry of %q has no field %s in HIF; it was ignored", list, cell.Quote(key)))
	}
	return nil
}

func (r *hifReader) setID(item *hifItem, which int, c cell.Value) {
	_, whole := wholeNumber(c.Text)
	if len(c.Text) == 0 || c.Kind == cell.Other || c.Kind == cell.Number && !whole {
		item.err = fmt.Errorf("the id %s is neither a string nor an integer", cell.Quote(c.Text))
		return
	}
	item.ids[which] = c.Text
	if n, ok := plainNumber(c.Text); ok {
		if before, seen := r.quotedIDs[which][n]; !seen {
			r.quotedIDs[which][n] = c.Kind == cell.Text
		} else if before != (c.Kind == cell.Text) {
			r.warn(item.line, `an id is written both as a number and as a string, as 8 and "8"; labels are text, so they are one`)
		}
	}
}

func (r *hifReader) setWeight(item *hifItem, c cell.Value) {
	var err error
	if item.weight, err = r.parseWeight(c, item.line); err != nil {
		item.err = err
	}
}

func (r *hifReader) edgeAttributes(item *hifItem) error {
	return eachField(r.decoder, func(key []byte) error {
		value, err := r.decoder.ReadValue()
		switch c := jsonScalar(value); {
		case slices.Contains(attributeKeys(r.options.Time, "time", "timestamp", "date"), string(key)):
			var fault error
			item.time, item.timed, fault = r.parseTime(c, item.line)
			if fault != nil {
				item.err = fault
			}
		case slices.Contains(attributeKeys(r.options.Weight, "weight"), string(key)) && item.weight == 0:
			if !cell.IsNaN(c) { // pandas fills in NaN for an edge that lacks the attribute
				r.setWeight(item, c)
			}
		}
		return err
	})
}

// xgiEntry reads what one of XGI's objects holds for an id.
func (r *hifReader) xgiEntry(object string, id []byte) error {
	item, start := hifItem{line: r.lines.lineOfNext(r.decoder)}, r.lines.at
	var list string // of HIF, that holds the same
	var err error
	switch kind := r.decoder.PeekKind(); {
	case object == "edge-dict" && kind == '[':
		list = "incidences"
		err = eachItem(r.decoder, func() error {
			value, err := r.decoder.ReadValue()
			r.setID(&item, hifNodeID, jsonScalar(value))
			if item.err == nil {
				item.err = r.addVertex(item.ids[hifNodeID])
			}
			return err
		})
	case object == "edge-dict":
		item.err, err = errors.New("an edge must be a list of nodes"), r.decoder.SkipValue()
	case object == "edge-data" && kind == '{':
		list, err = "edges", r.edgeAttributes(&item)
	case object == "node-data":
		list, item.err, err = "nodes", r.addVertex(id), r.decoder.SkipValue()
	default:
		return r.decoder.SkipValue()
	}
	if err != nil {
		return err
	}
	item.ids[hifEdgeID] = id
	return r.addItem(list, item, start)
}

func (r *hifReader) finish() error {
	for id, name := range r.edges.names.labels() {
		group, d := &r.edges.groups[id], r.described[name]
		group.time, group.timed, group.weight = d.time, d.timed, d.weight
		delete(r.described, name)
	}
	if empty := len(r.described); empty > 0 {
		r.warn(0, "left out "+plural(empty, "edge")+" with no nodes")
	}
	linked := make([]bool, r.labels.len())
	for _, entry := range r.edges.entries {
		linked[entry.vertex] = true
	}
	if err := r.edges.flush(r.builder); err != nil {
		return err
	}
	for _, node := range r.declared {
		if !linked[node.vertex] {
			linked[node.vertex] = true
			if err := r.addIsolated(node.vertex, node.line); err != nil {
				return err
			}
		}
	}
	return nil
}
