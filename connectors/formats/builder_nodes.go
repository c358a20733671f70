package formats

import "github.com/joistflow/joist/connectors/formats/internal/cell"

// node is a vertex that a file declares with an id, and perhaps a label.
type node struct {
	id    string
	label []byte
	line  int
}

// nameNodes returns a vertex of its own for each node. A vertex is its label, so nodes that share
// a label each get their id added to it.
func (b *builder) nameNodes(nodes []node) ([]uint32, error) {
	labels := make([]string, len(nodes))
	uses := make(map[string]int, len(nodes))
	for i, node := range nodes {
		labels[i] = string(cell.CleanLabel(node.label))
		if labels[i] == "" {
			labels[i] = node.id
		}
		uses[labels[i]]++
	}
	vertices := make([]uint32, len(nodes))
	for i, node := range nodes {
		spelling := node.label // not the clean label, so that a legacy encoding is noticed
		if label := labels[i]; uses[label] > 1 {
			for uses[label] > 0 {
				label += " #" + node.id
			}
			uses[label], spelling = 1, []byte(label)
			b.warn(node.line, `several ids share a label, so each got its id added, as in "name #7"`)
		} else if label == node.id {
			spelling = []byte(label)
		}
		var err error
		if vertices[i], err = b.labels.id(spelling); err != nil {
			return nil, b.fail(node.line, err)
		}
	}
	return vertices, nil
}

// addIsolated keeps a vertex that is declared but takes part in nothing.
func (b *builder) addIsolated(vertex uint32, line int) error {
	b.warn(line, "a node that is in no edge became a group of one")
	b.vertices = append(b.vertices, vertex)
	return b.endRow(line)
}
