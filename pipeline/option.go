package pipeline

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// OptionKind is the type of an option's value.
type OptionKind string

// The kinds of option.
const (
	Int      OptionKind = "integer"
	Float    OptionKind = "number"
	Bool     OptionKind = "boolean"
	Text     OptionKind = "text"
	Path     OptionKind = "path" // relative to the pipeline file
	List     OptionKind = "list" // of text; one value stands for a list of one
	Duration OptionKind = "duration"
	Map      OptionKind = "map" // from text to lists of text; "key=value" stands for an entry
)

// Option declares one option of a stage.
type Option struct {
	Name     string
	Kind     OptionKind
	Doc      string
	Default  string // as a user would write it; for a List, with commas between
	Required bool
	Choices  []string // for Text and List
	Min, Max *float64 // for Int and Float
	// DefaultV2, if set, replaces Default in a pipeline file of version 2.
	DefaultV2 string
	// Operational says that the option changes how the stage runs, and none of the rows that it has
	// computed. Changing it recomputes nothing.
	Operational bool
}

// parse checks a value from a Config and returns it as text: one item, or any number for a List. A Map
// has a "key=value" for each value, sorted.
func (o Option) parse(value any) ([]string, error) {
	var items []string
	switch value := value.(type) {
	case map[string][]string:
		if o.Kind != Map {
			return nil, errNested(o.Name)
		}
		for key, values := range value {
			if len(values) == 0 || strings.Contains(key, "=") {
				return nil, fmt.Errorf(`%s: the key %q needs a value, and may not hold "="; write "" for an empty value`, o.Name, key)
			}
			for _, item := range values {
				items = append(items, key+"="+item)
			}
		}
	case []string:
		if o.Kind != List && o.Kind != Map {
			return nil, fmt.Errorf("%s takes one value, not a list", o.Name)
		}
		items = slices.Clone(value)
	case string, bool, int, int64, uint64, float64, time.Duration:
		items = []string{fmt.Sprint(value)}
	default:
		return nil, fmt.Errorf("%s cannot be a %T; give a string, number, bool, []string or map[string][]string", o.Name, value)
	}
	for i, item := range items {
		normal, err := o.parseItem(item)
		if err != nil {
			return nil, err
		}
		items[i] = normal
	}
	if o.Kind == Map {
		slices.Sort(items)
		items = slices.Compact(items)
	}
	return items, nil
}

func errNested(key string) error {
	return fmt.Errorf("%s takes a value or a list of values; put quotes around text that has braces or colons", key)
}

// parseItem returns the one spelling of a value, so that respelling it recomputes nothing.
func (o Option) parseItem(text string) (string, error) {
	switch o.Kind {
	case Int:
		n, ok := parseInt(text)
		if !ok {
			return "", fmt.Errorf("%s must be a whole number, not %q", o.Name, text)
		}
		return strconv.FormatInt(n, 10), o.checkRange(float64(n), text)
	case Float:
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) {
			return "", fmt.Errorf("%s must be a number, not %q", o.Name, text)
		}
		return strconv.FormatFloat(x, 'g', -1, 64), o.checkRange(x, text)
	case Bool:
		if lower := strings.ToLower(text); lower == "true" || lower == "false" {
			return lower, nil
		}
		return "", fmt.Errorf("%s must be true or false, not %q", o.Name, text)
	case Duration:
		span, err := time.ParseDuration(text)
		if err != nil || span <= 0 {
			return "", fmt.Errorf("%s must be a duration such as 500ms or 2m, not %q", o.Name, text)
		}
		return span.String(), nil
	case Map:
		if key, _, found := strings.Cut(text, "="); !found || key == "" {
			return "", fmt.Errorf("%s takes keys with values, as in {store: [A, B]} or store=A, not %q", o.Name, text)
		}
		return text, nil
	default:
		if len(o.Choices) > 0 && !slices.Contains(o.Choices, text) {
			return "", fmt.Errorf("%s cannot be %q; %s", o.Name, text, suggest(text, o.Choices))
		}
		return text, nil
	}
}

// parseInt reads decimal digits, and also 100_000 and 1e5.
func parseInt(text string) (int64, bool) {
	text = strings.ReplaceAll(text, "_", "")
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, true
	}
	x, err := strconv.ParseFloat(text, 64)
	return int64(x), err == nil && x == math.Trunc(x) && math.Abs(x) < 1<<53
}

func (o Option) checkRange(x float64, text string) error {
	if o.Min != nil && x < *o.Min {
		return fmt.Errorf("%s must be at least %s, not %s", o.Name, strconv.FormatFloat(*o.Min, 'f', -1, 64), text)
	}
	if o.Max != nil && x > *o.Max {
		return fmt.Errorf("%s must be at most %s, not %s", o.Name, strconv.FormatFloat(*o.Max, 'f', -1, 64), text)
	}
	return nil
}

func (o Option) splitDefault(text string) []string {
	switch {
	case text == "":
		return nil
	case o.Kind == List:
		return strings.Split(strings.ReplaceAll(text, ", ", ","), ",")
	default:
		return []string{text}
	}
}

func optionNames(options []Option) []string {
	names := make([]string, len(options))
	for i, option := range options {
		names[i] = option.Name
	}
	return names
}
