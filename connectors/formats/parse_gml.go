package formats

import (
	"bytes"
	"errors"
	"fmt"
	"html"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// gmlScanner yields the tokens of a GML file: keys, numbers, strings with their quotes, and brackets.
type gmlScanner struct {
	data     []byte
	at, line int
}

var errGMLCut = errors.New("the GML is cut short: a bracket or a quote is not closed")

// next returns nil at the end.
func (s *gmlScanner) next() []byte {
	for s.at < len(s.data) && (s.data[s.at] <= ' ' || s.data[s.at] == '#') {
		if s.data[s.at] == '#' {
			for s.at < len(s.data) && s.data[s.at] != '\n' {
				s.at++
			}
			continue
		}
		if s.data[s.at] == '\n' {
			s.line++
		}
		s.at++
	}
	rest, length := s.data[s.at:], 1
	switch {
	case len(rest) == 0:
		return nil
	case rest[0] == '"':
		length = bytes.IndexByte(rest[1:], '"') + 2
		if length == 1 {
			s.at = len(s.data)
			return nil
		}
		s.line += bytes.Count(rest[:length], []byte("\n"))
	case rest[0] != '[' && rest[0] != ']':
		for length < len(rest) && rest[length] > ' ' && rest[length] != '[' && rest[length] != ']' && rest[length] != '"' {
			length++
		}
	}
	s.at += length
	return rest[:length]
}

// eachPair calls visit with the keys and values of the list at the given depth, up to its end. For
// a value that is a list, visit gets "[" and must read the list.
func (s *gmlScanner) eachPair(depth int, visit func(key, value []byte) error) error {
	if depth > limits.Nesting {
		return fmt.Errorf("the GML is nested past the limit of %d levels", limits.Nesting)
	}
	for {
		key := s.next()
		switch {
		case key == nil && depth == 0, string(key) == "]" && depth > 0:
			return nil
		case key == nil:
			return errGMLCut
		case key[0] == '[' || key[0] == ']' || key[0] == '"':
			return fmt.Errorf("this is not valid GML: %s stands where a key should", cell.Quote(key))
		}
		value := s.next()
		if value == nil {
			return errGMLCut
		}
		if value[0] == ']' {
			return fmt.Errorf("this is not valid GML: the key %s has no value", cell.Quote(key))
		}
		if err := visit(key, value); err != nil {
			return err
		}
	}
}

// skip passes over a value at the given depth.
func (s *gmlScanner) skip(depth int, value []byte) error {
	if value[0] != '[' {
		return nil
	}
	return s.eachPair(depth+1, func(_, value []byte) error { return s.skip(depth+1, value) })
}

// gmlItem is a node or an edge.
type gmlItem struct {
	id, label, name, source, target []byte
	weight, value, time             []byte
	line                            int
	text                            []byte
}

func (s *gmlScanner) item(o Options) (gmlItem, error) {
	item, start := gmlItem{line: s.line}, s.at
	fields := map[string]*[]byte{"id": &item.id, "label": &item.label, "name": &item.name, "source": &item.source, "target": &item.target}
	for _, key := range attributeKeys(o.Weight, "weight") {
		fields[key] = &item.weight
	}
	if o.Weight == "" {
		fields["value"] = &item.value // the weight, in Newman's files
	}
	for _, key := range attributeKeys(o.Time, "time", "timestamp") {
		fields[key] = &item.time
	}
	err := s.eachPair(2, func(key, value []byte) error {
		if field := fields[string(key)]; field != nil && value[0] != '[' {
			*field = bytes.Trim(value, `"`)
			if bytes.IndexByte(value, '&') >= 0 {
				*field = []byte(html.UnescapeString(string(*field)))
			}
		}
		return s.skip(2, value)
	})
	item.text = s.data[start-1 : s.at]
	return item, err
}

// isGML recognises the start of a GML file.
func isGML(head []byte) bool {
	s := gmlScanner{data: head}
	for range 8 {
		key, value := s.next(), s.next()
		if string(key) == "graph" {
			return string(value) == "["
		}
		if key == nil || key[0] < 'A' || key[0] > 'z' {
			break
		}
	}
	return false
}

func parseGML(s *gmlScanner, o Options) (nodes, edges []gmlItem, err error) {
	graphs := 0
	err = s.eachPair(0, func(key, value []byte) error {
		if string(key) != "graph" || value[0] != '[' {
			return s.skip(0, value)
		}
		graphs++
		if graphs > 1 {
			return errSecondGraph
		}
		return s.eachPair(1, func(key, value []byte) error {
			if value[0] != '[' || string(key) != "node" && string(key) != "edge" {
				return s.skip(1, value)
			}
			item, err := s.item(o)
			if string(key) == "node" {
				nodes = append(nodes, item)
			} else {
				edges = append(edges, item)
			}
			return err
		})
	})
	if err == nil && graphs == 0 {
		err = errors.New(`this is not GML: it has no "graph ["`)
	}
	return nodes, edges, err
}

// readGML makes an interaction of each edge, and of each node that has none.
func (b *builder) readGML(d *document) error {
	scanner := &gmlScanner{data: d.data, line: 1}
	items, edges, err := parseGML(scanner, b.options)
	if err != nil {
		return b.fail(scanner.line, err)
	}
	nodes, links := make([]node, len(items)), make([]link, len(edges))
	for i, item := range items {
		if item.label == nil {
			item.label = item.name
		}
		nodes[i] = node{id: string(item.id), label: item.label, line: item.line}
	}
	for i, edge := range edges {
		if edge.weight == nil && looksNumeric(edge.value) {
			edge.weight = edge.value
		}
		links[i] = link{ends: []string{string(edge.source), string(edge.target)}, time: edge.time, weight: edge.weight, line: edge.line, text: edge.text}
	}
	return b.addNetwork(nodes, links)
}
