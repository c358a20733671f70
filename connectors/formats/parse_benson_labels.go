package formats

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// bensonTable gives one more than the vertex of each id that a node-labels file names.
type bensonTable struct {
	dense  []uint32 // for ids that are dense enough
	sparse map[int64]uint32
}

// find returns zero for an id that has no label.
func (t *bensonTable) find(id int64) uint32 {
	if id < int64(len(t.dense)) {
		return t.dense[id]
	}
	return t.sparse[id]
}

// bensonVertices reads lines of an id and a label, or of labels alone for the ids from 1 up.
func (b *builder) bensonVertices(data []byte) (*bensonTable, error) {
	nodes := make([]node, 0, min(bytes.Count(data, []byte("\n")), len(data)/4)+1)
	for _, numbered := range []bool{true, false} {
		lines := 0
		nodes = nodes[:0]
		for t := (text{data: data}); !t.done(); {
			line := cell.Trim(t.next())
			if len(line) == 0 {
				continue
			}
			lines++
			_, gap := readDigits(line, 0)
			if !numbered {
				nodes = append(nodes, node{id: strconv.Itoa(lines), label: line, line: t.line})
			} else if _, ok := plainNumber(line[:gap]); ok && (gap == len(line) || line[gap] == ' ' || line[gap] == '\t') {
				nodes = append(nodes, node{id: string(line[:gap]), label: cell.Trim(line[gap:]), line: t.line})
			}
		}
		if lines == 0 {
			return nil, nil
		} else if 2*len(nodes) > lines {
			break
		}
	}
	vertices, err := b.nameNodes(nodes)
	if err != nil {
		return nil, err
	}
	table := &bensonTable{dense: make([]uint32, 4*len(nodes)), sparse: map[int64]uint32{}}
	for i, node := range nodes {
		id, _ := strconv.ParseInt(node.id, 10, 64) // it was checked above
		if table.find(id) != 0 {
			return nil, b.fail(node.line, errors.New("the id "+node.id+" is named twice; remove one of its lines"))
		}
		if id < int64(len(table.dense)) {
			table.dense[id] = vertices[i] + 1
		} else {
			table.sparse[id] = vertices[i] + 1
		}
	}
	return table, nil
}
