// Package yamltree reads a YAML file as a tree of text values with their line numbers, and fills in
// ${VAR} from the environment.
//
// Scalars stay text as written, anchors and merge keys are resolved, and a variable's value is never
// parsed as YAML. Nesting is limited, because the parser's time grows with the square of the depth.
package yamltree

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxDepth = 32

// Value is a YAML value with its line. Scalars stay text as written, so that 007 is not 7.
type Value struct {
	Line     int
	Null     bool
	Text     string
	Template string  // the text before variables were filled in, if it had any
	Items    []Value // not nil for a list
	Entries  []Entry // not nil for a mapping
}

// Entry is one key of a mapping.
type Entry struct {
	Key   string
	Line  int
	Value Value
}

// Find returns the value of a mapping's key.
func (v Value) Find(key string) (Value, bool) {
	at := slices.IndexFunc(v.Entries, func(e Entry) bool { return e.Key == key })
	if at < 0 {
		return Value{}, false
	}
	return v.Entries[at].Value, true
}

// Error is a fault in a file.
type Error struct {
	Line    int // zero if no one line is at fault
	Message string
}

func (e *Error) Error() string { return e.Message }

func errorAt(line int, message string) error { return &Error{Line: line, Message: message} }

// HasUTF16Mark reports whether the text starts with the byte-order mark of UTF-16.
func HasUTF16Mark(text []byte) bool {
	return bytes.HasPrefix(text, []byte{0xff, 0xfe}) || bytes.HasPrefix(text, []byte{0xfe, 0xff})
}

// reader hides each ${VAR} from the parser behind a marker, and fills it in afterwards. So it may
// stand within braces, and its value is always text, never YAML.
type reader struct {
	variables []string
	marker    *regexp.Regexp
	anchors   map[string]Value
}

// Parse reads a file that holds one document. Its errors are of type *Error.
func Parse(file []byte) (Value, error) {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), file)
	if err != nil {
		return Value{}, errorAt(0, "save the file as UTF-8: "+err.Error())
	}
	r := &reader{marker: regexp.MustCompile("\uE000([0-9]+)\uE001"), anchors: map[string]Value{}}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	text = regexp.MustCompile(`\$?\$\{[^}\n]*\}`).ReplaceAllStringFunc(text, func(variable string) string {
		r.variables = append(r.variables, variable)
		return fmt.Sprintf("\uE000%d\uE001", len(r.variables)-1)
	})
	tokens := lexer.Tokenize(text)
	if line := tooDeep(tokens); line > 0 {
		return Value{}, errorAt(line, fmt.Sprintf("the YAML is nested more than %d deep", maxDepth))
	}
	parsed, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		return Value{}, errorAt(syntax.GetToken().Position.Line, "not valid YAML: "+syntax.GetMessage())
	} else if err != nil {
		return Value{}, errorAt(0, "not valid YAML: "+err.Error())
	}
	documents := slices.DeleteFunc(parsed.Docs, func(document *ast.DocumentNode) bool { return document.Body == nil })
	switch len(documents) {
	case 0:
		return Value{Null: true}, nil
	case 1:
		return r.convert(documents[0].Body)
	default:
		return Value{}, errorAt(documents[1].Body.GetToken().Position.Line, "a file holds one pipeline; move this one to a file of its own")
	}
}

// tooDeep returns the line at which nesting passes the limit, or zero.
func tooDeep(tokens token.Tokens) int {
	flow, dashes := 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			flow++
		case token.SequenceEndType, token.MappingEndType:
			flow--
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		default:
			dashes = 0
		}
		if flow+dashes > maxDepth {
			return t.Position.Line
		}
	}
	return 0
}

func (r *reader) convert(node ast.Node) (Value, error) {
	result := Value{Line: node.GetToken().Position.Line}
	switch node := node.(type) {
	case *ast.NullNode:
		result.Null = true
	case *ast.TagNode:
		return r.convert(node.Value)
	case *ast.LiteralNode:
		return r.scalar(result.Line, node.Value.Value)
	case *ast.AnchorNode:
		anchored, err := r.convert(node.Value)
		r.anchors[node.Name.GetToken().Value] = anchored
		return anchored, err
	case *ast.AliasNode:
		anchored, found := r.anchors[node.Value.GetToken().Value]
		if !found {
			return result, errorAt(result.Line, fmt.Sprintf("%s names no anchor; put quotes around text that starts with *", node))
		}
		return anchored, nil
	case *ast.SequenceNode:
		result.Items = []Value{}
		for _, child := range node.Values {
			item, err := r.convert(child)
			if err != nil {
				return result, err
			}
			result.Items = append(result.Items, item)
		}
	case *ast.MappingNode:
		return r.mapping(result.Line, node)
	default:
		return r.scalar(result.Line, node.GetToken().Value)
	}
	return result, nil
}

func (r *reader) mapping(line int, node *ast.MappingNode) (Value, error) {
	result := Value{Line: line, Entries: []Entry{}}
	var merged []Entry
	for _, pair := range node.Values {
		child, err := r.convert(pair.Value)
		if err != nil {
			return result, err
		}
		key := pair.Key.GetToken()
		if pair.Key.IsMergeKey() && child.Entries != nil {
			merged = child.Entries
		} else {
			result.Entries = append(result.Entries, Entry{Key: key.Value, Line: key.Position.Line, Value: child})
		}
	}
	for _, inherited := range merged {
		if _, own := result.Find(inherited.Key); !own {
			result.Entries = append(result.Entries, inherited)
		}
	}
	return result, nil
}

func (r *reader) scalar(line int, text string) (result Value, err error) {
	written := func(marker string) string {
		index, _ := strconv.Atoi(r.marker.FindStringSubmatch(marker)[1])
		if index >= len(r.variables) {
			return marker
		}
		return r.variables[index]
	}
	result = Value{Line: line}
	result.Text = r.marker.ReplaceAllStringFunc(text, func(marker string) string {
		filled, problem := fillIn(written(marker))
		if problem != nil {
			err = errorAt(line, problem.Error())
		}
		return filled
	})
	if result.Text != text {
		result.Template = r.marker.ReplaceAllStringFunc(text, written)
		result.Null = result.Text == ""
	}
	return result, err
}

// fillIn evaluates ${NAME} and ${NAME:-default}; $${NAME} stands for the text ${NAME}.
func fillIn(variable string) (string, error) {
	inner, isVariable := strings.CutPrefix(variable, "${")
	if !isVariable {
		return strings.TrimPrefix(variable, "$"), nil
	}
	name, fallback, hasFallback := strings.Cut(strings.TrimSuffix(inner, "}"), ":-")
	text, set := os.LookupEnv(name)
	switch {
	case hasFallback && text == "":
		return fallback, nil
	case !set:
		return "", fmt.Errorf("the environment variable %s is not set; set it, or write ${%s:-default}", name, name)
	}
	return text, nil
}
