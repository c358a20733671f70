package formats

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// newJSONDecoder accepts repeated names, NaN and Infinity. Bytes that are not UTF-8 are left for
// the dictionary to decode.
func newJSONDecoder(data []byte) *jsontext.Decoder {
	decoder := new(jsontext.Decoder)
	resetJSON(decoder, new(bytes.Buffer), data)
	return decoder
}

func resetJSON(decoder *jsontext.Decoder, buffer *bytes.Buffer, data []byte) {
	*buffer = *bytes.NewBuffer(withoutNaN(data)) // the decoder reads a Buffer in place
	decoder.Reset(buffer, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// These replace NaN and Infinity. Each has the length of its word, so offsets stay right.
const notANumber, infinity = "-0 ", "1e999999"

// withoutNaN replaces NaN and Infinity, which Python writes though JSON has no such words.
func withoutNaN(data []byte) []byte {
	if !bytes.Contains(data, []byte("NaN")) && !bytes.Contains(data, []byte("Infinity")) {
		return data
	}
	data = bytes.Clone(data)
	for at, inString := 0, false; at < len(data); at++ {
		switch c := data[at]; {
		case c == '\\':
			at++
		case c == '"':
			inString = !inString
		case !inString && hasPrefix(data[at:], "NaN"):
			copy(data[at:], notANumber)
		case !inString && hasPrefix(data[at:], "Infinity"):
			copy(data[at:], infinity)
		}
	}
	return data
}

// jsonString returns the text of a string literal.
func jsonString(literal []byte) ([]byte, error) {
	if bytes.IndexByte(literal, '\\') < 0 {
		return literal[1 : len(literal)-1], nil
	}
	text, err := jsontext.AppendUnquote(nil, literal)
	if err != nil && len(literal) > 0 && literal[0] == '"' && jsontext.Value(literal).IsValid(jsontext.AllowInvalidUTF8(true)) {
		return nil, errors.New("a string holds an escape that is not a character")
	}
	return text, err
}

// jsonScalar returns a value as a cell; an array or an object has the kind cell.Other.
func jsonScalar(value jsontext.Value) cell.Value {
	switch value.Kind() {
	case '"':
		if text, err := jsonString(value); err == nil {
			return cell.Value{Text: cell.Trim(text)}
		}
	case 'n':
		return cell.Value{}
	case '0':
		if string(value) == notANumber[:2] {
			return cell.Value{Kind: cell.Number, Text: []byte("NaN")}
		}
		if string(value) == infinity {
			return cell.Value{Kind: cell.Number, Text: []byte("Inf")}
		}
		digits, _ := wholeNumber(value)
		return cell.Value{Kind: cell.Number, Text: digits}
	}
	return cell.Value{Kind: cell.Other, Text: value}
}

// asJSONArray makes one array of values that follow each other, keeping them on their lines.
func asJSONArray(values []byte) ([]byte, error) {
	decoder, rows := newJSONDecoder(values), []byte("[")
	for at := 0; len(cell.Trim(values[at:])) > 0; {
		if err := decoder.SkipValue(); err != nil {
			_, reason := describeJSONError(values, err)
			return nil, reason
		}
		end := int(decoder.InputOffset())
		rows, at = append(append(rows, values[at:end]...), ','), end
	}
	return append(bytes.TrimSuffix(rows, []byte(",")), ']'), nil
}

// describeJSONError puts a decoder's error in a user's words, and finds its line.
func describeJSONError(data []byte, err error) (line int, reason error) {
	var syntax *jsontext.SyntacticError
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return lineAt(data, int64(len(data))), errors.New("the JSON is cut short")
	}
	if !errors.As(err, &syntax) {
		return 0, err
	}
	if syntax.Err.Error() == "exceeded max depth" {
		return lineAt(data, syntax.ByteOffset), fmt.Errorf("the JSON is nested past the limit of %d levels", limits.Nesting)
	}
	return lineAt(data, syntax.ByteOffset), fmt.Errorf("this is not valid JSON: %w", syntax.Err)
}

func lineAt(data []byte, offset int64) int {
	return 1 + bytes.Count(data[:max(0, min(offset, int64(len(data))))], []byte("\n"))
}

// lineCounter finds the lines of offsets that only rise.
type lineCounter struct {
	data     []byte
	at, line int
}

// lineOfNext returns the line where the decoder's next value starts.
func (c *lineCounter) lineOfNext(decoder *jsontext.Decoder) int {
	to := int(decoder.InputOffset())
	for to < len(c.data) && (c.data[to] <= ' ' || c.data[to] == ',' || c.data[to] == ':') {
		to++
	}
	return c.lineOf(to)
}

func (c *lineCounter) lineOf(offset int) int {
	if offset > c.at {
		c.line, c.at = c.line+bytes.Count(c.data[c.at:offset], []byte("\n")), offset
	}
	return c.line + 1
}

// eachField calls visit with the name of each field of the object that comes next. Visit must
// read the field's value.
func eachField(decoder *jsontext.Decoder, visit func(name []byte) error) error {
	if _, err := decoder.ReadToken(); err != nil {
		return err
	}
	for decoder.PeekKind() != '}' {
		literal, err := decoder.ReadValue()
		if err != nil {
			return err
		}
		var buffer [32]byte // the decoder overwrites a value's first byte when it moves on
		if err := visit(append(buffer[:0], jsonScalar(literal).Text...)); err != nil {
			return err
		}
	}
	_, err := decoder.ReadToken()
	return err
}

// eachItem calls visit before each item of the array that comes next. Visit must read the item.
func eachItem(decoder *jsontext.Decoder, visit func() error) error {
	if _, err := decoder.ReadToken(); err != nil {
		return err
	}
	for decoder.PeekKind() != ']' {
		if err := visit(); err != nil {
			return err
		}
	}
	_, err := decoder.ReadToken()
	return err
}

// endJSON checks that a document has ended, and gives a syntax error its line.
func (b *builder) endJSON(decoder *jsontext.Decoder, data []byte, err error) error {
	var syntax *jsontext.SyntacticError
	if errors.As(err, &syntax) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return b.fail(describeJSONError(data, err))
	}
	if end := decoder.InputOffset(); err == nil && len(cell.Trim(data[end:])) > 0 {
		return b.fail(lineAt(data, end), errors.New("there is more after the end of the JSON"))
	}
	return err
}
