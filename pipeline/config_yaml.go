package pipeline

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// YAML returns the config as a pipeline file. Paths stay as they are, so the file belongs in Dir.
func (c *Config) YAML() string {
	var text strings.Builder
	fmt.Fprintf(&text, "version: %d\n", c.version())
	section := ""
	for _, setting := range c.settings() {
		field := reflect.ValueOf(setting.field).Elem()
		if field.IsZero() {
			continue
		}
		key := setting.Name
		if parent, child, nested := strings.Cut(key, "."); nested {
			key = "  " + child
			if parent != section {
				fmt.Fprintf(&text, "%s:\n", parent)
			}
			section = parent
		}
		fmt.Fprintf(&text, "%s: %s\n", key, yamlValue(field.Interface()))
	}
	text.WriteString("stages:\n")
	for _, stage := range c.Stages {
		pairs := []string{"id: " + yamlValue(stage.ID), "type: " + yamlValue(stage.Type)}
		if len(stage.From) > 0 {
			pairs = append(pairs, "from: "+yamlValue(stage.From))
		}
		for _, name := range slices.Sorted(maps.Keys(stage.Options)) {
			if value := stage.Options[name]; value != nil {
				pairs = append(pairs, name+": "+yamlValue(value))
			}
		}
		if stage.Save != "" {
			pairs = append(pairs, "save: "+string(stage.Save))
		}
		fmt.Fprintf(&text, "  - {%s}\n", strings.Join(pairs, ", "))
	}
	return text.String()
}

func yamlValue(value any) string {
	if mapping, isMap := value.(map[string][]string); isMap {
		var pairs []string
		for _, key := range slices.Sorted(maps.Keys(mapping)) {
			pairs = append(pairs, yamlValue(key)+": "+yamlValue(mapping[key]))
		}
		return "{" + strings.Join(pairs, ", ") + "}"
	}
	if list, isList := value.([]string); isList {
		items := make([]string, len(list))
		for i, item := range list {
			items[i] = yamlValue(item)
		}
		if len(items) == 1 {
			return items[0]
		}
		return "[" + strings.Join(items, ", ") + "]"
	}
	text := fmt.Sprint(value)
	if regexp.MustCompile(`^[\w./][\w./+-]*$`).MatchString(text) && !strings.EqualFold(text, "null") {
		return text
	}
	return strconv.Quote(regexp.MustCompile(`\$\{[^}\n]*\}`).ReplaceAllString(text, "$$$0"))
}
