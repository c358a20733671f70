package pipeline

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

const maxYAMLDepth = 32

// value is a YAML value with its line. Scalars stay text as written, so that 007 is not 7.
type value struct {
	line     int
	null     bool
	text     string
	template string  // the text before variables were filled in, if it had any
	items    []value // not nil for a list
	entries  []entry // not nil for a mapping
}

type entry struct {
	key   string
	line  int
	value value
}

func (v value) find(key string) (value, bool) {
	at := slices.IndexFunc(v.entries, func(e entry) bool { return e.key == key })
	if at < 0 {
		return value{}, false
	}
	return v.entries[at].value, true
}

func hasUTF16Mark(text []byte) bool {
	return bytes.HasPrefix(text, []byte{0xff, 0xfe}) || bytes.HasPrefix(text, []byte{0xfe, 0xff})
}

// yamlReader hides each ${VAR} from the parser behind a marker, and fills it in afterwards. So it may
// stand within braces, and its value is always text, never YAML.
type yamlReader struct {
	config    *Config
	variables []string
	marker    *regexp.Regexp
	anchors   map[string]value
}

func (c *Config) parseYAML(file []byte) (value, error) {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), file)
	if err != nil {
		return value{}, c.errorAt(0, "save the file as UTF-8: "+err.Error())
	}
	r := &yamlReader{config: c, marker: regexp.MustCompile("\uE000([0-9]+)\uE001"), anchors: map[string]value{}}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	text = regexp.MustCompile(`\$?\$\{[^}\n]*\}`).ReplaceAllStringFunc(text, func(variable string) string {
		r.variables = append(r.variables, variable)
		return fmt.Sprintf("\uE000%d\uE001", len(r.variables)-1)
	})
	tokens := lexer.Tokenize(text)
	if line := tooDeep(tokens); line > 0 {
		return value{}, c.errorAt(line, fmt.Sprintf("the YAML is nested more than %d deep", maxYAMLDepth))
	}
	parsed, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		return value{}, c.errorAt(syntax.GetToken().Position.Line, "not valid YAML: "+syntax.GetMessage())
	} else if err != nil {
		return value{}, c.errorAt(0, "not valid YAML: "+err.Error())
	}
	documents := slices.DeleteFunc(parsed.Docs, func(document *ast.DocumentNode) bool { return document.Body == nil })
	switch len(documents) {
	case 0:
		return value{null: true}, nil
	case 1:
		return r.convert(documents[0].Body)
	default:
		return value{}, c.errorAt(documents[1].Body.GetToken().Position.Line, "a file holds one pipeline; move this one to a file of its own")
	}
}

// tooDeep returns the line at which nesting passes the limit, or zero. The parser's time grows with
// the square of the depth.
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
		if flow+dashes > maxYAMLDepth {
			return t.Position.Line
		}
	}
	return 0
}

func (r *yamlReader) convert(node ast.Node) (value, error) {
	result := value{line: node.GetToken().Position.Line}
	switch node := node.(type) {
	case *ast.NullNode:
		result.null = true
	case *ast.TagNode:
		return r.convert(node.Value)
	case *ast.LiteralNode:
		return r.scalar(result.line, node.Value.Value)
	case *ast.AnchorNode:
		anchored, err := r.convert(node.Value)
		r.anchors[node.Name.GetToken().Value] = anchored
		return anchored, err
	case *ast.AliasNode:
		anchored, found := r.anchors[node.Value.GetToken().Value]
		if !found {
			return result, r.config.errorAt(result.line, fmt.Sprintf("%s names no anchor; put quotes around text that starts with *", node))
		}
		return anchored, nil
	case *ast.SequenceNode:
		result.items = []value{}
		for _, child := range node.Values {
			item, err := r.convert(child)
			if err != nil {
				return result, err
			}
			result.items = append(result.items, item)
		}
	case *ast.MappingNode:
		return r.mapping(result.line, node)
	default:
		return r.scalar(result.line, node.GetToken().Value)
	}
	return result, nil
}

func (r *yamlReader) mapping(line int, node *ast.MappingNode) (value, error) {
	result := value{line: line, entries: []entry{}}
	var merged []entry
	for _, pair := range node.Values {
		child, err := r.convert(pair.Value)
		if err != nil {
			return result, err
		}
		key := pair.Key.GetToken()
		if pair.Key.IsMergeKey() && child.entries != nil {
			merged = child.entries
		} else {
			result.entries = append(result.entries, entry{key: key.Value, line: key.Position.Line, value: child})
		}
	}
	for _, inherited := range merged {
		if _, own := result.find(inherited.key); !own {
			result.entries = append(result.entries, inherited)
		}
	}
	return result, nil
}

func (r *yamlReader) scalar(line int, text string) (result value, err error) {
	written := func(marker string) string {
		index, _ := strconv.Atoi(r.marker.FindStringSubmatch(marker)[1])
		if index >= len(r.variables) {
			return marker
		}
		return r.variables[index]
	}
	result = value{line: line}
	result.text = r.marker.ReplaceAllStringFunc(text, func(marker string) string {
		filled, problem := fillIn(written(marker))
		if problem != nil {
			err = r.config.errorAt(line, problem.Error())
		}
		return filled
	})
	if result.text != text {
		result.template = r.marker.ReplaceAllStringFunc(text, written)
		result.null = result.text == ""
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
