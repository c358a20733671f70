package formats

import (
	"fmt"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// A field within an object is a column only where it is asked for, as author.id, or where the members
// are objects. So adding such a field to a file never changes how its other fields are read.

// nestedColumns returns the columns that the options name and that may be nested.
func nestedColumns(o Options) []string {
	return slices.DeleteFunc(slices.Concat(o.Members, o.GroupAlso, []string{o.Group, o.Time, o.Clock, o.Weight}), func(name string) bool { return !strings.Contains(name, ".") })
}

// leadsToColumn reports whether a field has one of the nested columns within it.
func (r *jsonRows) leadsToColumn(name []byte) bool {
	return slices.ContainsFunc(r.nested, func(column string) bool { return isWithin(column, string(name)) })
}

// readNested reads the nested columns from an object. From a list of objects they become lists.
func (r *jsonRows) readNested(p jsonPart) {
	for _, name := range r.nested {
		if !isWithin(name, p.name) {
			continue
		}
		values, lists, lacking := valuesAt(p, name[len(p.name)+1:], nil)
		if len(values) == 0 && r.wanted == nil {
			continue
		}
		index := r.column([]byte(name))
		if index < 0 {
			continue
		}
		if lacking && (lists > 0 || p.kind() != '{') {
			r.lacking = name
		}
		value := cell.Value{Kind: cell.List}
		for _, item := range values {
			switch scalar := jsonScalar(item.text); {
			case lists > 1 || scalar.Kind == cell.Other:
				value = cell.Value{Kind: cell.Other}
			case lists == 0:
				value = scalar
			case value.Kind == cell.List && !cell.IsNaN(scalar):
				value.Items = append(value.Items, scalar.Text)
			}
		}
		if len(values) > 0 {
			*r.cellAt(index) = value
		}
	}
}

// valuesAt appends the values at the end of a path such as author.id, going through lists. It also
// returns how deep those lists are nested, and whether some object lacks the path.
func valuesAt(p jsonPart, path string, values []jsonPart) (_ []jsonPart, lists int, lacking bool) {
	switch {
	case p.kind() == '[':
		for item := range p.parts() {
			if item.kind() == '[' {
				return append(values, item), 2, false
			}
			var depth int
			var lacks bool
			values, depth, lacks = valuesAt(item, path, values)
			lists, lacking = max(lists, depth), lacking || lacks
		}
		return values, lists + 1, lacking
	case path == "":
		return append(values, p), 0, false
	}
	for _, field := range p.fields() {
		if strings.EqualFold(field.name, path) {
			return valuesAt(field, "", values)
		}
		if isWithin(path, field.name) {
			return valuesAt(field, path[len(field.name)+1:], values)
		}
	}
	return values, 0, p.kind() != 'n'
}

// objectsAt returns the objects that some rows have in a field, or in a list there.
func objectsAt(rows []jsonPart, field string) []jsonPart {
	var values []jsonPart
	for _, row := range rows {
		values, _, _ = valuesAt(row, field, values)
	}
	values = slices.DeleteFunc(values, func(value jsonPart) bool { return value.kind() == 'n' })
	if !jsonFields(values).all(func(value jsonPart) bool { return value.kind() == '{' }) {
		return nil
	}
	return values
}

// identifyingField returns the field that tells objects apart. It prefers an id, as two things can share
// a name, and takes only one that all the objects have.
func identifyingField(objects []jsonPart, column string, depth int) (string, error) {
	const deepest = 3
	fields := objects[0].fields()
	_, word := roleOf(column)
	word = strings.TrimSuffix(word, "s")
	for _, usual := range []string{"id", word + "id", "address", "email", "emailaddress", "login", "username", "sku", "name", word + "name", "displayname", "label", "text", word, ""} {
		for _, field := range fields {
			if foldName(field.name) != usual && (usual != "" || len(fields) > 1) {
				continue
			}
			if inner := objectsAt(objects, field.name); len(inner) == len(objects) && depth < deepest {
				return identifyingField(inner, column+"."+field.name, depth+1)
			}
			if jsonFields(objects).all(func(object jsonPart) bool { return len(object.fields().get(field.name).scalar()) > 0 }) {
				return column + "." + field.name, nil
			}
		}
	}
	return "", fmt.Errorf("the members in %s are objects with the fields %s; set members to the one that names them, as in %s",
		cell.Quote(column), quotedList(fields.names()), cell.Quote(column+"."+objects[0].first().name))
}

// namesWithinObjects replaces each member column that holds objects by the field that names them.
func namesWithinObjects(columns []string, rows []jsonPart) ([]string, error) {
	columns = slices.Clone(columns)
	for i, column := range columns {
		if objects := objectsAt(rows, column); len(objects) > 0 && objects[0].first().text != nil {
			var err error
			if columns[i], err = identifyingField(objects, column, 0); err != nil {
				return nil, err
			}
		}
	}
	return columns, nil
}

// wrappedMembers returns the member columns of a row whose own fields are in an object within it, as
// in {"_source": {"tags": […]}}, or nil.
func wrappedMembers(row jsonPart) []string {
	wrappers := row.fields().filter(func(field jsonPart) bool { return rowEvidence(field.fields(), Options{}) == byNames })
	if len(wrappers) != 1 {
		return nil
	}
	names := wrappers[0].fields().names()
	members := withRole(names, roleSender, roleReceiver)
	if len(members) < 2 {
		members = withRole(names, roleList)
		if len(members) != 1 {
			return nil
		}
	}
	var columns []string
	for _, i := range members {
		columns = append(columns, wrappers[0].name+"."+names[i])
	}
	return columns
}
