package formats

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// nodesAndLinks finds the two lists of a graph as NetworkX, D3, vis.js, graphology, Cytoscape and the
// JSON Graph Format write them.
func nodesAndLinks(fields jsonFields) (nodes, links jsonPart) {
	if !fields.has("nodes", "vertices") {
		inner := fields.get("elements", "graph", "graphs")
		if strings.EqualFold(inner.name, "elements") && inner.kind() == '[' { // Cytoscape's one list of both
			return inner, inner
		}
		if inner.kind() == '[' {
			inner = inner.first()
		}
		fields = inner.fields()
	}
	return fields.get("nodes", "vertices"), fields.get("links", "edges", "hyperedges", "adjacency")
}

// ownFields returns the fields of a node or a link, followed by those that it keeps in an inner object.
func ownFields(p jsonPart) jsonFields {
	fields := p.fields()
	return append(fields, fields.get("data", "attributes", "metadata", "properties").fields()...)
}

// idOf returns the id of a node or of a link's end. NetworkX writes a tuple as an array, and D3 puts
// the nodes themselves in the place of their ids.
func idOf(p jsonPart) string {
	if p.kind() == '{' {
		p = ownFields(p).get("id", "key", "name", "label")
	}
	if p.kind() != '[' {
		return string(p.scalar())
	}
	tuple := []byte("(")
	for item := range p.parts() {
		if len(tuple) > 1 {
			tuple = append(tuple, ", "...)
		}
		if item.isNested() {
			tuple = append(tuple, item.text...)
		}
		tuple = append(tuple, item.scalar()...)
	}
	return string(tuple) + ")"
}

// readNodeLink makes an interaction of each link, and of each node that has none.
func (b *builder) readNodeLink(d *document) error {
	top, err := b.wholeJSON(d.data)
	if err != nil {
		return err
	}
	fields := top.fields()
	if graphs := fields.get("graphs"); graphs.kind() == '[' && len(graphs.collect()) > 1 {
		return b.fail(0, errSecondGraph)
	}
	nodeList, linkList := nodesAndLinks(fields)
	if !nodeList.isNested() || linkList.kind() != '[' {
		return b.fail(0, errors.New(`this is not node-link JSON: it needs a list of "nodes", and one of "links" or "edges"`))
	}
	linkList.name = strings.ToLower(linkList.name)
	oneList := nodeList.at == linkList.at
	nodes, lines := []node(nil), lineCounter{data: d.data}
	hasIDs := false
	for item := range nodeList.parts() {
		fields := ownFields(item)
		if oneList && fields.has("source") {
			continue
		}
		n := node{id: item.name, label: fields.get("label", "name").scalar(), line: lines.lineOf(item.at)}
		if nodeList.kind() == '[' {
			n.id = idOf(item)
		}
		hasIDs = hasIDs || item.kind() != '{' || nodeList.kind() == '{' || fields.has("id", "key")
		nodes = append(nodes, n)
	}
	links := b.jsonLinks(linkList, nodes, oneList, &lineCounter{data: d.data})
	if err := b.checkAttributes(links); err != nil {
		return err
	}
	if linkList.name != "adjacency" && endsArePositions(nodes, links, hasIDs) {
		d.reading.Manner += ", with nodes given by position"
		for i := range nodes {
			if nodes[i].label == nil {
				nodes[i].label = []byte(nodes[i].id)
			}
			nodes[i].id = strconv.Itoa(i)
		}
	}
	replaceLabelsByIDs(nodes, links)
	return b.addNetwork(b.withUndeclared(nodes, links), links)
}

// jsonLinks reads a list of links. Each is an object or an array of ends, unless the list has the
// neighbours of each node in turn.
func (b *builder) jsonLinks(list jsonPart, nodes []node, withNodes bool, lines *lineCounter) []link {
	var links []link
	add := func(item jsonPart, fields jsonFields, l link) {
		l.line, l.text = lines.lineOf(item.at), item.text
		b.setAttributes(&l, func(names ...string) []byte { return fields.get(names...).scalar() })
		links = append(links, l)
	}
	position, triples := 0, !withNodes && areWeightedPairs(list, nodes)
	for item := range list.parts() {
		fields := ownFields(item)
		ends := []jsonPart{fields.get("source", "from", "src", "source_id", "sourceId"), fields.get("target", "to", "dst", "target_id", "targetId")}
		switch members := fields.get("nodes", "members"); {
		case withNodes && !fields.has("source"):
		case list.name == "adjacency" && position < len(nodes):
			for neighbour := range item.parts() {
				add(neighbour, neighbour.fields(), link{ends: []string{nodes[position].id, idOf(neighbour)}})
			}
		case triples:
			parts := item.collect()
			fields = parts[2].fields()
			if fields == nil {
				fields = jsonFields{{name: "weight", text: parts[2].text}}
			}
			add(item, fields, link{ends: idsOf(parts[:2])})
		case item.kind() == '[':
			add(item, nil, link{ends: idsOf(item.collect())})
		case members.kind() == '[':
			add(item, fields, link{ends: idsOf(members.collect()), name: string(fields.get("id").scalar())})
		case list.name == "hyperedges":
			add(item, fields, link{ends: idsOf(append(ends[0].collect(), ends[1].collect()...)), name: string(fields.get("id").scalar())})
		default:
			add(item, fields, link{ends: idsOf(ends)})
		}
		position++
	}
	return links
}

// areWeightedPairs recognises links such as ["a", "b", 0.5] and ["a", "b", {"weight": 2}]: each is
// three items, and the last is a number or an object, which in some link is no node.
func areWeightedPairs(list jsonPart, nodes []node) bool {
	if list.name == "adjacency" || list.name == "hyperedges" || len(nodes) == 0 || list.first().kind() != '[' {
		return false
	}
	ids, someUnknown := idSet(nodes), false
	for item := range list.parts() {
		parts := item.collect()
		if item.kind() != '[' || len(parts) != 3 || parts[2].kind() == '"' || parts[2].kind() == '[' {
			return false
		}
		// Ends that are no ids are positions, and then so may the third be.
		someUnknown = someUnknown || !ids[idOf(parts[2])] && ids[idOf(parts[0])] && ids[idOf(parts[1])]
	}
	return someUnknown
}

// replaceLabelsByIDs changes the ends that are no node's id, but the label of just one.
func replaceLabelsByIDs(nodes []node, links []link) {
	ids, byLabel := idSet(nodes), idsByLabel(nodes)
	for _, l := range links {
		for i, end := range l.ends {
			if end != "" && !ids[end] {
				l.ends[i] = cmp.Or(byLabel[end], end)
			}
		}
	}
}

func idsOf(ends []jsonPart) []string {
	ids := make([]string, len(ends))
	for i, end := range ends {
		ids[i] = idOf(end)
	}
	return ids
}

// endsArePositions reports whether links give their ends by their places in the list of nodes, as for
// D3 and NetworkX before version 2. That needs every end to be such a place, and some to be no id.
func endsArePositions(nodes []node, links []link, hasIDs bool) bool {
	ids, someUnknown := idSet(nodes), !hasIDs
	for _, l := range links {
		if slices.ContainsFunc(l.ends, func(end string) bool {
			position, ok := plainNumber([]byte(end))
			someUnknown = someUnknown || !ids[end]
			return end != "" && (!ok || position >= uint64(len(nodes)))
		}) {
			return false
		}
	}
	return someUnknown
}
