package pipeline

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/joistflow/joist/pipeline/internal/yamltree"
)

const maxConfigBytes = 1 << 20

// Load reads a pipeline file, and fills in ${VAR} from the environment. It checks the file's shape;
// New checks the stages.
func Load(path string) (*Config, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, &ConfigError{File: path, Message: fmt.Sprintf("cannot open the pipeline file: %v", errors.Unwrap(err))}
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, maxConfigBytes+1))
	if err != nil {
		return nil, &ConfigError{File: path, Message: fmt.Sprintf("cannot read the pipeline file: %v", errors.Unwrap(err))}
	}
	config := &Config{Dir: filepath.Dir(path), file: path, lines: map[string]int{}}
	if len(text) > maxConfigBytes || bytes.IndexByte(text, 0) >= 0 && !yamltree.HasUTF16Mark(text) {
		return nil, config.errorAt(0, "this is not a pipeline file, which is YAML text of at most 1 MiB")
	}
	root, err := config.parseYAML(text)
	if err != nil {
		return nil, err
	}
	return config, config.read(root)
}

func (c *Config) parseYAML(text []byte) (yamltree.Value, error) {
	root, err := yamltree.Parse(text)
	if fault, ok := errors.AsType[*yamltree.Error](err); ok {
		return root, c.errorAt(fault.Line, fault.Message)
	}
	return root, err
}

func (c *Config) read(root yamltree.Value) error {
	if root.Entries == nil {
		return c.errorAt(root.Line, `a pipeline file needs the keys "version" and "stages"; "joist init INPUT" writes one`)
	}
	version, found := root.Find("version")
	if !found {
		return c.errorAt(root.Line, `the key "version" is missing; add "version: 2"`)
	}
	c.Version, _ = strconv.Atoi(version.Text)
	if c.Version < 1 || c.Version > newestVersion {
		return c.unknownVersion(version.Line, version.Text)
	}
	for _, entry := range root.Entries {
		c.lines[entry.Key] = entry.Line
		var err error
		switch entry.Key {
		case "version":
		case "stages":
			err = c.readStages(entry.Value)
		default:
			err = c.readSetting("", entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readSetting reads a setting, or a section of them, whose name starts with prefix.
func (c *Config) readSetting(prefix string, entry yamltree.Entry) error {
	name := prefix + entry.Key
	var siblings, inside []string
	if prefix == "" {
		siblings = []string{"version", "stages"}
	}
	for _, setting := range c.settings() {
		if setting.Name == name {
			c.lines[name] = entry.Line
			return c.set(setting, entry.Value)
		}
		if rest, found := strings.CutPrefix(setting.Name, name+"."); found {
			inside = append(inside, rest)
		} else if rest, found := strings.CutPrefix(setting.Name, prefix); found {
			sibling, _, _ := strings.Cut(rest, ".")
			siblings = append(siblings, sibling)
		}
	}
	if inside == nil {
		return c.errorAt(entry.Line, fmt.Sprintf("unknown key %q; %s", name, suggest(entry.Key, slices.Compact(siblings))))
	}
	if entry.Value.Entries == nil && !entry.Value.Null {
		return c.errorAt(entry.Line, fmt.Sprintf("%s holds keys of its own, as in %s: {%s: ...}", name, name, inside[0]))
	}
	for _, child := range entry.Value.Entries {
		if err := c.readSetting(name+".", child); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) set(setting setting, written yamltree.Value) error {
	items, err := c.parse(setting.Option, written)
	if err != nil || len(items) == 0 {
		return err
	}
	switch field := setting.field.(type) {
	case *string:
		*field = items[0]
	case *Toggle:
		*field = Toggle(items[0])
	case *age:
		span, ok := parseAge(items[0])
		if !ok {
			return c.errorAt(written.Line, fmt.Sprintf("%s must be a duration such as 12h or 7d, or forever, not %q", setting.Name, items[0]))
		}
		*field = span
	case *bool:
		*field = items[0] == "true"
	case *int:
		n, _ := parseInt(items[0])
		*field = int(n)
	case *time.Duration:
		*field, _ = time.ParseDuration(items[0])
	}
	return nil
}

func (c *Config) parse(option Option, written yamltree.Value) ([]string, error) {
	plain, err := c.plain(option.Name, written)
	if err != nil || plain == nil {
		return nil, err
	}
	items, err := option.parse(plain)
	if err != nil {
		return nil, c.errorAt(written.Line, err.Error())
	}
	return items, nil
}

// plain returns a value as a string or a []string, or nil if it was left empty.
func (c *Config) plain(key string, written yamltree.Value) (any, error) {
	nested := func(v yamltree.Value) bool { return v.Entries != nil || v.Items != nil }
	switch {
	case written.Null:
		return nil, nil
	case written.Entries != nil || slices.ContainsFunc(written.Items, nested):
		return nil, c.errorAt(written.Line, errNested(key).Error())
	case written.Items == nil:
		return written.Text, nil
	}
	items := make([]string, len(written.Items))
	for i, item := range written.Items {
		items[i] = item.Text
	}
	return items, nil
}

// mapping returns the value of an option that has keys of its own.
func (c *Config) mapping(option yamltree.Entry) (map[string][]string, error) {
	mapping := map[string][]string{}
	for _, entry := range option.Value.Entries {
		plain, err := c.plain(option.Key+"."+entry.Key, entry.Value)
		if err != nil {
			return nil, err
		}
		if text, single := plain.(string); single {
			plain = []string{text}
		}
		mapping[entry.Key], _ = plain.([]string)
	}
	return mapping, nil
}

func (c *Config) readStages(list yamltree.Value) error {
	if list.Items == nil && !list.Null {
		return c.errorAt(list.Line, `stages is a list; start each stage with "- "`)
	}
	for _, written := range list.Items {
		if written.Entries == nil {
			return c.errorAt(written.Line, "a stage is a set of keys, as in {id: facets, type: reduce, from: emails}")
		}
		stage := StageConfig{Options: map[string]any{}, lines: map[string]int{"": written.Line}, templates: map[string]string{}}
		for _, entry := range written.Entries {
			if err := c.readStageKey(&stage, entry); err != nil {
				return err
			}
		}
		c.Stages = append(c.Stages, stage)
	}
	return nil
}

func (c *Config) readStageKey(stage *StageConfig, entry yamltree.Entry) error {
	stage.lines[entry.Key] = entry.Line
	at := slices.Index(optionNames(stageKeys()), entry.Key)
	if at < 0 && entry.Value.Entries != nil {
		mapping, err := c.mapping(entry)
		stage.Options[entry.Key] = mapping
		return err
	}
	if at < 0 {
		plain, err := c.plain(entry.Key, entry.Value)
		stage.Options[entry.Key] = plain
		if entry.Value.Template != "" {
			stage.templates[entry.Key] = entry.Value.Template
		}
		return err
	}
	items, err := c.parse(stageKeys()[at], entry.Value)
	if err != nil || len(items) == 0 {
		return err
	}
	switch entry.Key {
	case "id":
		stage.ID = items[0]
	case "type":
		stage.Type = items[0]
	case "from":
		stage.From = items
	case "save":
		stage.Save = Save(items[0])
	}
	return nil
}
