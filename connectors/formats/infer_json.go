package formats

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// isJSONArray tells an array of rows from a line that is an array of members.
func isJSONArray(head []byte) bool {
	rest := cell.Trim(head[1:])
	return hasPrefix(rest, "{") || hasPrefix(rest, "[") || string(rest) == "]"
}

// jsonFormat returns the format of text that starts with a brace, or "" if it is a file of lines.
// Where only the start of a long object is given, the answer is a format that is read whole, and so
// is asked for again with all of the text.
func jsonFormat(name string, data []byte, o Options) string {
	if hasJSONLinesExtension(name) {
		return ""
	}
	long, detects := len(data) > sampleBytes, o.detects() && !o.namesColumns()
	data = cell.Trim(data)
	if detects && (extension(name) == ".hif" || isHIF(jsonPart{text: withoutNaN(data[:min(len(data), sampleBytes)])}.fields())) {
		return formatHIF
	}
	data = withoutNaN(data)
	decoder := newJSONDecoder(data)
	value, err := decoder.ReadValue()
	if err != nil {
		firstLine := cell.Trim((&text{data: data}).next())
		if long && errors.Is(err, io.ErrUnexpectedEOF) || bytes.ContainsAny(firstLine[len(firstLine)-1:], "{[") {
			return formatJSON
		}
		return ""
	}
	top, alone := jsonPart{text: data[:len(value)]}, len(value) == len(data)
	switch fields := top.fields(); {
	case detects && (isHIF(fields) || alone && len(fields) == 0):
		return formatHIF
	case detects && alone && o.Sheet == "" && isNodeLink(fields):
		return formatNodeLink
	case detects && alone && listsNeighbours(fields):
		return formatAdjacency
	case bytes.IndexByte(top.text, '\n') >= 0 || alone && len(tablesIn(top, o, "")) > 0:
		return formatJSON
	}
	return ""
}

// isHIF recognises HIF and XGI's JSON by their fields, of which the last may be cut short.
func isHIF(fields jsonFields) bool {
	return slices.ContainsFunc(fields, func(field jsonPart) bool {
		return inWordList(" incidences network-type edge-dict hypergraph-data node-data ", field.name) ||
			field.name == "edges" && field.first().fields().has("edge")
	})
}

// isNodeLink recognises a list of nodes beside a list of the links between them.
func isNodeLink(fields jsonFields) bool {
	nodes, links := nodesAndLinks(fields)
	return nodes.isNested() && links.kind() == '[' && (links.first().isNested() || links.first().text == nil && (nodes.first().isNested() || nodes.first().text == nil))
}

// listsNeighbours reports whether an object's keys are vertices that list each other, both ways round.
func listsNeighbours(fields jsonFields) bool {
	if !listsOnlyKeys(fields) {
		return false
	}
	balance := map[[2]string]int{}
	for _, field := range fields {
		for item := range field.parts() {
			if other := string(item.scalar()); other < field.name {
				balance[[2]string{other, field.name}]--
			} else {
				balance[[2]string{field.name, other}]++
			}
		}
	}
	for _, count := range balance {
		if count != 0 {
			return false
		}
	}
	return len(balance) > 0
}

// listsOnlyKeys reports whether an object holds only lists, and they hold only its keys.
func listsOnlyKeys(fields jsonFields) bool {
	if len(fields) < 2 || !fields.all(jsonPart.isFlatList) {
		return false
	}
	keys := map[string]bool{}
	for _, field := range fields {
		keys[field.name] = true
	}
	for _, field := range fields {
		for item := range field.parts() {
			if !keys[string(item.scalar())] {
				return false
			}
		}
	}
	return true
}

// evidence is how strongly something looks like a row, or like rows, of interactions.
type evidence int

const (
	noEvidence evidence = iota
	byShape             // it has one list that could be members
	byNames             // its fields have the names that the options give, or the usual ones
)

// rowEvidence weighs the fields of an object as one row.
func rowEvidence(fields jsonFields, o Options) evidence {
	if len(o.Members) > 0 {
		if slices.ContainsFunc(fields, func(field jsonPart) bool {
			return foldName(field.name) == foldName(o.Members[0]) || isWithin(o.Members[0], field.name)
		}) {
			return byNames
		}
		return noEvidence
	}
	var roles []role
	lists := 0
	for _, field := range fields {
		switch role, _ := roleOf(field.name); {
		case field.kind() == '[' && field.first().kind() == '[':
		case role == roleList && (field.kind() == '"' || field.isFlatList()):
			return byNames
		case field.isFlatList() || role == roleList && field.kind() == '[':
			lists++
			fallthrough
		default:
			roles = append(roles, role)
		}
	}
	has := func(wanted ...role) bool {
		return slices.ContainsFunc(roles, func(r role) bool { return slices.Contains(wanted, r) })
	}
	switch {
	case has(roleSender) && has(roleReceiver), has(roleMember) && has(roleGroup, roleID), has(roleNumbered):
		return byNames
	case lists == 1:
		return byShape
	}
	return noEvidence
}

// isWithin reports whether a name such as author.id is of something within a field.
func isWithin(name, field string) bool {
	return len(name) > len(field)+1 && name[len(field)] == '.' && strings.EqualFold(name[:len(field)], field)
}

// tablesIn returns the tables that a value is, or holds under its keys. Key is the way to the value.
func tablesIn(p jsonPart, o Options, key string) []jsonTable {
	const deepest = 4
	fields := p.fields()
	if table, ok := asTable(p, fields, o); ok && (o.Sheet == "" || !isWithin(o.Sheet, key) && !fields.has(o.Sheet)) {
		table.key = key
		return []jsonTable{table}
	}
	var tables []jsonTable
	for _, field := range fields {
		if field.isNested() && strings.Count(key, ".") < deepest {
			tables = append(tables, tablesIn(field, o, strings.TrimPrefix(key+"."+field.name, "."))...)
		}
	}
	return tables
}

// asTable recognises the ways in which programs write a table as JSON.
func asTable(p jsonPart, fields jsonFields, o Options) (jsonTable, bool) {
	if p.kind() == '[' {
		switch first := p.first(); {
		case first.kind() == '{':
			table := jsonTable{manner: "a JSON array", rows: p.parts(), evidence: rowEvidence(first.fields(), o)}
			// Objects that list objects as their members are rows, rather than the members of one row.
			if table.evidence == byShape && len(withRole(first.fields().names(), roleList)) > 0 {
				table.evidence = byNames
			}
			return table, true
		case first.isFlatList():
			table := jsonTable{manner: "a JSON array", rows: p.parts(), evidence: byShape}
			if role, _ := roleOf(strings.TrimSuffix(p.name, "s")); role == roleGroup || inWordList(" simplices facets members ", p.name) {
				table.evidence = byNames
			}
			return table, true
		}
		return jsonTable{}, false
	}
	if len(fields) < 2 {
		return jsonTable{}, false
	}
	if columns, rows := fields.get("columns", "fields", "header"), fields.get("data", "rows", "values"); columns.isFlatList() && rows.first().kind() == '[' {
		return jsonTable{manner: "JSON rows with a list of columns", rows: namedRows(columns, rows), evidence: byNames}, true
	}
	if columns := parallelColumns(fields, o); columns != nil {
		return jsonTable{manner: "JSON arrays as columns", rows: zippedRows(columns), evidence: byNames, notice: zippedNotice}, true
	}
	if fields.all(func(field jsonPart) bool { return field.kind() == 'n' || field.isFlatList() }) {
		known := len(fields.filter(func(field jsonPart) bool {
			role, _ := roleOf(field.name)
			return role != roleUnknown && role != roleNumbered
		}))
		// Among many names of groups, a few may happen to be those of columns.
		if len(o.Members) == 0 && 3*known < len(fields) || rowEvidence(fields, o) == noEvidence {
			table := jsonTable{manner: "a JSON object of names and members", rows: keyedRows(fields), evidence: byShape}
			if o.detects() && listsOnlyKeys(fields) {
				table.notice = "each list was read as a group, but every member is also a key; if they are a vertex's neighbours, set --input-format adjlist"
			}
			return table, true
		}
	}
	if fields.all(func(field jsonPart) bool { return field.kind() == '{' }) && rowEvidence(fields, o) == noEvidence {
		if least := min(rowEvidence(fields[0].fields(), o), rowEvidence(fields[len(fields)-1].fields(), o)); least > noEvidence {
			return jsonTable{manner: "a JSON object of names and rows", rows: keyedRows(fields), evidence: least}, true
		}
	}
	return jsonTable{}, false
}

const zippedNotice = "the arrays are of one length, and were read as the columns of a table; if the object is one interaction, name the file .jsonl"

// parallelColumns returns the fields if they are columns: arrays of one length or, as pandas writes
// them, objects with the numbers of the rows as their keys.
func parallelColumns(fields jsonFields, o Options) jsonFields {
	columns := fields.filter(func(field jsonPart) bool {
		return field.kind() == '[' || field.kind() == '{' && looksNumeric([]byte(field.first().name))
	})
	names := columns.names()
	has := func(roles ...role) bool { return len(withRole(names, roles...)) > 0 }
	asked := func(name string) bool {
		return slices.ContainsFunc(names, func(column string) bool { return foldName(column) == foldName(name) })
	}
	others := slices.DeleteFunc(fields.names(), func(name string) bool {
		role, _ := roleOf(name)
		return role == roleUnknown || slices.Contains(names, name)
	})
	switch only := len(columns) == len(fields); {
	case len(columns) < 2 || len(others) > 0:
		return nil
	case has(roleSender) && has(roleReceiver):
	case slices.ContainsFunc(withRole(names, roleList), func(i int) bool { return columns[i].kind() == '{' || columns[i].first().kind() == '[' }):
	case only && has(roleGroup, roleID) && has(roleMember, roleList):
	case choosesColumn(o.Group) && asked(o.Group):
	case only && len(o.Members) > 1 && asked(o.Members[0]) && asked(o.Members[1]) && !has(roleList, roleReceiver):
	default:
		return nil
	}
	rows := len(columns[0].collect())
	if rows < 2 && columns.all(jsonPart.isFlatList) || !columns.all(func(column jsonPart) bool { return len(column.collect()) == rows }) {
		return nil
	}
	return columns
}
