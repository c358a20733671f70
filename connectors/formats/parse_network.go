package formats

import (
	"errors"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

var errSecondGraph = errors.New("the file has a second graph; put each in a file of its own")

// network adds the rows of a file that declares nodes, and then links them by their ids.
type network struct {
	*builder
	nodes    []node
	indexOf  map[string]int // by id
	vertexOf []uint32       // by index
	start    int            // where the file's members start in the builder
}

// link is an edge, or with any number of ends a hyperedge.
type link struct {
	ends         []string
	time, weight []byte
	name         string
	line         int
	text         []byte
}

func (b *builder) newNetwork(nodes []node) (*network, error) {
	n := &network{builder: b, nodes: nodes, indexOf: make(map[string]int, len(nodes)), start: b.holdRows()}
	for i, node := range nodes {
		if _, twice := n.indexOf[node.id]; twice {
			return nil, b.fail(node.line, fmt.Errorf("two nodes have the id %s; give each its own", cell.Quote(node.id)))
		}
		if node.id == "" {
			return nil, b.fail(node.line, errors.New("the node has no id"))
		}
		n.indexOf[node.id] = i
	}
	var err error
	n.vertexOf, err = b.nameNodes(nodes)
	return n, err
}

// addLink makes an interaction of a link, or rejects it.
func (n *network) addLink(l link) error {
	d, err := n.parseDetails(cell.Value{Kind: cell.Number, Text: l.time}, cell.Value{Kind: cell.Number, Text: l.weight}, l.line)
	for _, end := range l.ends {
		index, known := n.indexOf[end]
		if !known && len(l.ends) == 2 {
			return n.rejectRow(l.line, l.text, fmt.Errorf("the edge joins %s and %s, but source and target must each be a node's id", cell.Quote(l.ends[0]), cell.Quote(l.ends[1])))
		}
		if !known {
			return n.rejectRow(l.line, l.text, fmt.Errorf("the edge has the end %s, which is no node's id", cell.Quote(end)))
		}
		n.vertices = append(n.vertices, n.vertexOf[index])
	}
	if err != nil {
		return n.rejectRow(l.line, l.text, err)
	}
	d.name = NormalizeLabel(l.name)
	return n.endRowWith(l.line, d)
}

// addUnlinked makes a group of each node that no link has.
func (n *network) addUnlinked() error {
	return n.addUnused(n.start, n.vertexOf, func(i int) int { return n.nodes[i].line })
}

// addNetwork makes an interaction of each link, and of each node that has none.
func (b *builder) addNetwork(nodes []node, links []link) error {
	n, err := b.newNetwork(nodes)
	for i := 0; i < len(links) && err == nil; i++ {
		err = n.addLink(links[i])
	}
	if err != nil {
		return err
	}
	return n.addUnlinked()
}

func idSet(nodes []node) map[string]bool {
	ids := make(map[string]bool, len(nodes))
	for _, node := range nodes {
		ids[node.id] = true
	}
	return ids
}

// idsByLabel gives the id of each label, or "" if several nodes have it.
func idsByLabel(nodes []node) map[string]string {
	ids := map[string]string{}
	for _, node := range nodes {
		if _, twice := ids[string(node.label)]; twice {
			node.id = ""
		}
		ids[string(node.label)] = node.id
	}
	return ids
}

// withUndeclared adds a node for each end that has none, as NetworkX does.
func (b *builder) withUndeclared(nodes []node, links []link) []node {
	declared := idSet(nodes)
	for _, l := range links {
		for _, end := range l.ends {
			if !declared[end] && end != "" {
				declared[end], nodes = true, append(nodes, node{id: end, line: l.line})
				b.warn(l.line, "an edge names a node that is not declared, so its id is its label")
			}
		}
	}
	return nodes
}

// addUnused makes a group of each declared vertex that is not among the members from start on, which
// holdRows returned.
func (b *builder) addUnused(start int, declared []uint32, lineOf func(index int) int) error {
	used := make([]bool, b.labels.len())
	for _, vertex := range b.vertices[start:] {
		used[vertex] = true
	}
	for i, vertex := range declared {
		if !used[vertex] {
			used[vertex] = true
			if err := b.addIsolated(vertex, lineOf(i)); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkDeclared refuses a count of vertices that is out of all proportion to its file.
func checkDeclared(vertices uint64, data []byte) error {
	if vertices > uint64(len(data))+limits.Unlisted {
		return fmt.Errorf("the file declares %d vertices, which is past the limit of %d more than it has bytes; correct the count", vertices, limits.Unlisted)
	}
	return nil
}

// attributeKeys returns the attribute that an option names, or else the usual ones.
func attributeKeys(option string, usual ...string) []string {
	switch option {
	case "":
		return usual
	case noColumn:
		return nil
	}
	return []string{option}
}

// setAttributes gives a link its time and weight. Attribute returns the value of the first of some
// names that the link has.
func (b *builder) setAttributes(l *link, attribute func(names ...string) []byte) {
	l.time = attribute(attributeKeys(b.options.Time, "time", "timestamp", "date")...)
	l.weight = attribute(attributeKeys(b.options.Weight, "weight")...)
	if value := attribute("value"); l.weight == nil && b.options.Weight == "" && looksNumeric(value) {
		l.weight = value
	}
	if isMissing(l.weight) { // pandas fills in NaN for an edge that lacks the attribute
		l.weight = nil
	}
}

// checkAttributes refuses an option that names an attribute which no link has.
func (b *builder) checkAttributes(links []link) error {
	var timed, weighted bool
	for _, l := range links {
		timed, weighted = timed || l.time != nil, weighted || l.weight != nil
	}
	switch o := b.options; {
	case len(links) > 0 && choosesColumn(o.Time) && !timed:
		return b.fail(0, fmt.Errorf("time: no edge has the attribute %s", cell.Quote(o.Time)))
	case len(links) > 0 && choosesColumn(o.Weight) && !weighted:
		return b.fail(0, fmt.Errorf("weight: no edge has the attribute %s", cell.Quote(o.Weight)))
	}
	return nil
}
