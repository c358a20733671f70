package formats

import (
	"bytes"
	"iter"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// jsonPart is a value within a JSON document whose syntax has been checked. The zero part is absent.
type jsonPart struct {
	name string // of a field
	text []byte
	at   int // the offset of text in the document
}

// jsonFields is the fields of an object.
type jsonFields []jsonPart

// wholeJSON checks that data is one JSON value, and returns it.
func (b *builder) wholeJSON(data []byte) (jsonPart, error) {
	data = withoutNaN(data)
	decoder := newJSONDecoder(data)
	value, err := decoder.ReadValue()
	return lastPart(decoder, data, len(value)), b.endJSON(decoder, data, err)
}

// lastPart returns the value of the given length that a decoder has just read from data.
func lastPart(decoder *jsontext.Decoder, data []byte, length int) jsonPart {
	end := int(decoder.InputOffset())
	return jsonPart{text: data[end-length : end], at: end - length}
}

// kind returns the first byte of the value, which is n for one that is null or absent.
func (p jsonPart) kind() byte {
	if len(p.text) == 0 {
		return 'n'
	}
	return p.text[0]
}

func (p jsonPart) isNested() bool { return p.kind() == '{' || p.kind() == '[' }

// parts yields the fields of an object or the items of an array, as far as they are valid.
func (p jsonPart) parts() iter.Seq[jsonPart] {
	return func(yield func(jsonPart) bool) {
		if !p.isNested() {
			return
		}
		decoder := jsontext.NewDecoder(bytes.NewBuffer(p.text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
		for _, err := decoder.ReadToken(); err == nil && decoder.PeekKind() != '}' && decoder.PeekKind() != ']'; {
			var name string
			var value jsontext.Value
			if p.kind() == '{' {
				if value, err = decoder.ReadValue(); err != nil {
					return
				}
				name = string(jsonScalar(value).Text)
			}
			value, err = decoder.ReadValue()
			part := lastPart(decoder, p.text, len(value))
			part.name, part.at = name, p.at+part.at
			if err != nil && name == "" || !yield(part) {
				return
			}
		}
	}
}

func (p jsonPart) collect() []jsonPart { return slices.Collect(p.parts()) }

// fields returns nil for a value that is not an object.
func (p jsonPart) fields() jsonFields {
	if p.kind() != '{' {
		return nil
	}
	return p.collect()
}

// first returns the first item or field that is not null.
func (p jsonPart) first() jsonPart {
	for part := range p.parts() {
		if part.kind() != 'n' {
			return part
		}
	}
	return jsonPart{}
}

// isFlatList reports whether the value is an array that starts with text or a number, or is empty.
func (p jsonPart) isFlatList() bool { return p.kind() == '[' && !p.first().isNested() }

// scalar returns the text of a string or a number, and nil for any other value.
func (p jsonPart) scalar() []byte {
	if value := jsonScalar(p.text); len(p.text) > 0 && value.Kind != cell.Other && !cell.IsNaN(value) {
		return value.Text
	}
	return nil
}

// get returns the first of the named fields that is there, in any case, and not null.
func (f jsonFields) get(names ...string) jsonPart {
	for _, name := range names {
		for _, field := range f {
			if strings.EqualFold(field.name, name) && field.kind() != 'n' {
				return field
			}
		}
	}
	return jsonPart{}
}

func (f jsonFields) has(names ...string) bool { return f.get(names...).text != nil }

func (f jsonFields) names() []string {
	names := make([]string, len(f))
	for i, field := range f {
		names[i] = field.name
	}
	return names
}

func (f jsonFields) all(test func(jsonPart) bool) bool {
	return !slices.ContainsFunc(f, func(field jsonPart) bool { return !test(field) })
}

func (f jsonFields) filter(test func(jsonPart) bool) jsonFields {
	return slices.DeleteFunc(slices.Clone(f), func(field jsonPart) bool { return !test(field) })
}

// appendJSONField adds a field to an object that is being written, and has no closing brace yet.
func appendJSONField(object []byte, name string, value []byte) []byte {
	if len(object) > 1 {
		object = append(object, ',')
	}
	return append(append(appendJSONString(object, name), ':'), value...)
}

func appendJSONString(to []byte, text string) []byte {
	if quoted, err := jsontext.AppendQuote(to, text); err == nil {
		return quoted
	}
	quoted, _ := jsontext.AppendQuote(to, NormalizeLabel(text)) // a label is valid UTF-8
	return quoted
}
