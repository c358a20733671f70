package filter

import (
	"path"
	"strings"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// nameList is the value of drop or keep. Each entry stands for itself, and for what it matches as a pattern.
type nameList struct {
	names    map[string]bool
	patterns []string // for path.Match
}

// readNames returns nil if the option was not given.
func readNames(node *pipeline.Node, option string) (*nameList, error) {
	if !node.Has(option) {
		return nil, nil
	}
	list := &nameList{names: map[string]bool{}}
	for _, entry := range node.List(option) {
		name := formats.NormalizeLabel(entry)
		list.names[name] = true
		if !strings.ContainsAny(name, `*?[\`) {
			continue
		}
		pattern := hideSlashes(negateWithCaret(name))
		if _, err := path.Match(pattern, ""); err == nil {
			list.patterns = append(list.patterns, pattern)
		} else if strings.ContainsAny(name, "*?") {
			return nil, node.Errorf(option, `%s: %q is not a valid pattern; close each [ with ], or write \[ for a bracket`, option, entry)
		}
	}
	return list, nil
}

// negateWithCaret rewrites a shell's [!a] as [^a].
func negateWithCaret(pattern string) string {
	return strings.NewReplacer(`\\`, `\\`, `\[`, `\[`, `[!`, `[^`).Replace(pattern)
}

// hideSlashes lets * and ? match a slash, which is nothing special in a name. No name holds a zero byte.
func hideSlashes(text string) string { return strings.ReplaceAll(text, "/", "\x00") }

func (l *nameList) matches(name string) bool {
	if l.names[name] {
		return true
	}
	name = hideSlashes(name)
	for _, pattern := range l.patterns {
		if matched, _ := path.Match(pattern, name); matched { // readNames has checked the pattern
			return true
		}
	}
	return false
}

// byName returns whether drop or keep removes a vertex, or nil if neither was given. It matches each name once.
func (f *filter) byName(labels []string) func(vertex uint32) bool {
	if f.drop == nil && f.keep == nil {
		return nil
	}
	known, removed := make([]bool, len(labels)), make([]bool, len(labels))
	return func(vertex uint32) bool {
		if !known[vertex] {
			name := labels[vertex]
			known[vertex], removed[vertex] = true, f.keep != nil && !f.keep.matches(name) || f.drop != nil && f.drop.matches(name)
		}
		return removed[vertex]
	}
}
