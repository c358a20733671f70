package formats

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// newXMLDecoder reads text that is UTF-8 already, whatever encoding it declares.
func newXMLDecoder(data []byte) *xml.Decoder {
	decoder := xml.NewDecoder(bytes.NewReader(data))
	decoder.Entity = xml.HTMLEntity
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	return decoder
}

// xmlRoot returns the name of the element that a text starts with, or "".
func xmlRoot(head []byte) string {
	if !hasPrefix(cell.Trim(head), "<") {
		return ""
	}
	decoder := newXMLDecoder(head)
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return ""
		}
		if element, ok := token.(xml.StartElement); ok {
			return element.Name.Local
		}
	}
}

func hasXMLRoot(name string) func(*fileStart) bool {
	return func(s *fileStart) bool { return xmlRoot(s.head) == name }
}

var xmlEncoding = lazyRegexp(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)

// xmlAsUTF8 decodes a document that is not UTF-8 as it declares, or else as Windows-1252.
func (b *builder) xmlAsUTF8(data []byte) ([]byte, error) {
	if utf8.Valid(data) {
		return data, nil
	}
	if match := xmlEncoding().FindSubmatch(data); match != nil && !hasPrefixFold(match[1], "utf") {
		declared, err := htmlindex.Get(string(match[1]))
		if err != nil {
			return nil, fmt.Errorf("the encoding %s is not known; save the file as UTF-8", cell.Quote(match[1]))
		}
		return declared.NewDecoder().Bytes(data)
	}
	if isOtherCodePage(data) {
		return nil, errCodePage
	}
	b.warn(0, "the file is not UTF-8 and was read as Windows-1252; if names look wrong, set encoding")
	return charmap.Windows1252.NewDecoder().Bytes(data)
}

// graphMLReader collects the nodes and edges of a GraphML file. Those of a graph within a node are
// part of the one graph.
type graphMLReader struct {
	*builder
	data    []byte
	decoder *xml.Decoder
	open    []graphMLElement  // from the root down
	names   map[string]string // of the attributes, by key
	// defaults holds the values that edges and hyperedges have unless they give their own.
	defaults map[string][]graphMLValue
	graphs   int
	nodes    []node
	links    []link
}

// graphMLElement is an element that has not ended yet.
type graphMLElement struct {
	xml.StartElement
	line, start int
	text        []byte
	values      []graphMLValue // from its data elements
	ends        []string       // from its endpoint elements
	inData      bool           // it is part of a value, so its name means nothing to GraphML
}

type graphMLValue struct {
	name string
	text []byte
}

func (e *graphMLElement) attribute(name string) string {
	for _, attribute := range e.Attr {
		if attribute.Name.Local == name {
			return strings.TrimSpace(attribute.Value)
		}
	}
	return ""
}

// value returns the first of the named attributes that the element's data gives, or nil.
func (e *graphMLElement) value(names ...string) []byte {
	for _, name := range names {
		for _, value := range e.values {
			if strings.EqualFold(value.name, name) && len(value.text) > 0 {
				return value.text
			}
		}
	}
	return nil
}

// readGraphML makes an interaction of each edge and hyperedge, and of each node that has none.
func (b *builder) readGraphML(d *document) error {
	data, err := b.xmlAsUTF8(d.data)
	if err != nil {
		return b.fail(0, err)
	}
	r := &graphMLReader{builder: b, data: data, decoder: newXMLDecoder(data), names: map[string]string{}, defaults: map[string][]graphMLValue{}}
	for err == nil {
		err = cmp.Or(r.next(), b.cancelled())
	}
	line, _ := r.decoder.InputPos()
	var syntax *xml.SyntaxError
	switch {
	case errors.As(err, &syntax) && syntax.Msg == "unexpected EOF":
		return b.fail(line, errors.New("the GraphML is cut short"))
	case syntax != nil:
		return b.fail(line, fmt.Errorf("this is not valid XML: %s", cell.Quote(syntax.Msg)))
	case !errors.Is(err, io.EOF):
		return b.fail(line, err)
	case r.graphs == 0:
		return b.fail(0, errors.New("this is not GraphML: it has no graph element within a graphml element"))
	}
	if err := b.checkAttributes(r.links); err != nil {
		return err
	}
	return b.addNetwork(b.withUndeclared(r.nodes, r.links), r.links)
}

// next takes in one token.
func (r *graphMLReader) next() error {
	line, _ := r.decoder.InputPos()
	start := int(r.decoder.InputOffset())
	token, err := r.decoder.Token()
	switch token := token.(type) {
	case xml.StartElement:
		return r.begin(graphMLElement{StartElement: token, line: line, start: start})
	case xml.CharData:
		if len(r.open) > 0 {
			if e := &r.open[len(r.open)-1]; e.inData || e.Name.Local == "data" || e.Name.Local == "default" {
				e.text = append(e.text, token...)
			}
		}
	case xml.EndElement:
		e := r.open[len(r.open)-1] // the decoder checks that it was opened
		r.open = r.open[:len(r.open)-1]
		if len(r.open) > 0 {
			r.end(&e, &r.open[len(r.open)-1])
		}
	}
	return err
}

func (r *graphMLReader) begin(e graphMLElement) error {
	if depth := len(r.open); depth > 0 {
		e.inData = r.open[depth-1].inData || r.open[depth-1].Name.Local == "data"
	}
	switch {
	case len(r.open) == limits.Nesting:
		return fmt.Errorf("the XML is nested past the limit of %d levels", limits.Nesting)
	case e.inData:
	case e.Name.Local == "locator":
		return errors.New("a part of the graph is in another file; save it all in one")
	case e.Name.Local == "graph" && len(r.open) == 1 && r.open[0].Name.Local == "graphml":
		r.graphs++
		if r.graphs > 1 {
			return errSecondGraph
		}
	}
	r.open = append(r.open, e)
	return nil
}

func (r *graphMLReader) end(e, parent *graphMLElement) {
	if e.inData {
		// yEd keeps a node's label among the elements that say how to draw it.
		if label := cell.Trim(e.text); e.Name.Local == "NodeLabel" && len(label) > 0 {
			e.values = []graphMLValue{{"NodeLabel", label}}
		}
		if parent.values == nil {
			parent.values = e.values
		}
		return
	}
	switch e.Name.Local {
	case "default":
		parent.text = e.text
	case "key":
		r.declare(e)
	case "data":
		key := e.attribute("key")
		parent.values = append(append(parent.values, e.values...), graphMLValue{cmp.Or(r.names[key], key), cell.Trim(e.text)})
	case "endpoint":
		parent.ends = append(parent.ends, e.attribute("node"))
	case "node":
		r.nodes = append(r.nodes, node{id: e.attribute("id"), label: e.value("label", "name", "NodeLabel"), line: e.line})
	case "edge":
		r.collect(e, link{ends: []string{e.attribute("source"), e.attribute("target")}})
	case "hyperedge":
		r.collect(e, link{ends: e.ends, name: e.attribute("id")})
	}
}

// declare takes in a key, which names an attribute and may give it a default.
func (r *graphMLReader) declare(key *graphMLElement) {
	value := graphMLValue{cmp.Or(key.attribute("attr.name"), key.attribute("id")), cell.Trim(key.text)}
	r.names[key.attribute("id")] = value.name
	for _, kind := range []string{"edge", "hyperedge"} {
		if domain := cmp.Or(key.attribute("for"), "all"); len(value.text) > 0 && (domain == kind || domain == "all") {
			r.defaults[kind] = append(r.defaults[kind], value)
		}
	}
}

func (r *graphMLReader) collect(e *graphMLElement, l link) {
	e.values = append(e.values, r.defaults[e.Name.Local]...)
	l.line, l.text = e.line, r.data[e.start:r.decoder.InputOffset()]
	r.setAttributes(&l, e.value)
	r.links = append(r.links, l)
}
