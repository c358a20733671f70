package pipeline

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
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
	if len(text) > maxConfigBytes || bytes.IndexByte(text, 0) >= 0 && !hasUTF16Mark(text) {
		return nil, config.errorAt(0, "this is not a pipeline file, which is YAML text of at most 1 MiB")
	}
	root, err := config.parseYAML(text)
	if err != nil {
		return nil, err
	}
	return config, config.read(root)
}

func (c *Config) read(root value) error {
	if root.entries == nil {
		return c.errorAt(root.line, `a pipeline file needs the keys "version" and "stages"; "joist init INPUT" writes one`)
	}
	if version, found := root.find("version"); !found {
		return c.errorAt(root.line, `the key "version" is missing; add "version: 1"`)
	} else if version.text != fmt.Sprint(configVersion) {
		return c.errorAt(version.line, fmt.Sprintf("version %q is unknown; this Joist reads version %d", version.text, configVersion))
	}
	for _, entry := range root.entries {
		c.lines[entry.key] = entry.line
		var err error
		switch entry.key {
		case "version":
		case "stages":
			err = c.readStages(entry.value)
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
func (c *Config) readSetting(prefix string, entry entry) error {
	name := prefix + entry.key
	var siblings, inside []string
	if prefix == "" {
		siblings = []string{"version", "stages"}
	}
	for _, setting := range c.settings() {
		if setting.Name == name {
			c.lines[name] = entry.line
			return c.set(setting, entry.value)
		}
		if rest, found := strings.CutPrefix(setting.Name, name+"."); found {
			inside = append(inside, rest)
		} else if rest, found := strings.CutPrefix(setting.Name, prefix); found {
			sibling, _, _ := strings.Cut(rest, ".")
			siblings = append(siblings, sibling)
		}
	}
	if inside == nil {
		return c.errorAt(entry.line, fmt.Sprintf("unknown key %q; %s", name, suggest(entry.key, slices.Compact(siblings))))
	}
	if entry.value.entries == nil && !entry.value.null {
		return c.errorAt(entry.line, fmt.Sprintf("%s holds keys of its own, as in %s: {%s: ...}", name, name, inside[0]))
	}
	for _, child := range entry.value.entries {
		if err := c.readSetting(name+".", child); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) set(setting setting, written value) error {
	items, err := c.parse(setting.Option, written)
	if err != nil || len(items) == 0 {
		return err
	}
	switch field := setting.field.(type) {
	case *string:
		*field = items[0]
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

func (c *Config) parse(option Option, written value) ([]string, error) {
	plain, err := c.plain(option.Name, written)
	if err != nil || plain == nil {
		return nil, err
	}
	items, err := option.parse(plain)
	if err != nil {
		return nil, c.errorAt(written.line, err.Error())
	}
	return items, nil
}

// plain returns a value as a string or a []string, or nil if it was left empty.
func (c *Config) plain(key string, written value) (any, error) {
	nested := func(v value) bool { return v.entries != nil || v.items != nil }
	switch {
	case written.null:
		return nil, nil
	case written.entries != nil || slices.ContainsFunc(written.items, nested):
		return nil, c.errorAt(written.line, fmt.Sprintf("%s takes a value or a list of values; put quotes around text that has braces or colons", key))
	case written.items == nil:
		return written.text, nil
	}
	items := make([]string, len(written.items))
	for i, item := range written.items {
		items[i] = item.text
	}
	return items, nil
}

func (c *Config) readStages(list value) error {
	if list.items == nil && !list.null {
		return c.errorAt(list.line, `stages is a list; start each stage with "- "`)
	}
	for _, written := range list.items {
		if written.entries == nil {
			return c.errorAt(written.line, "a stage is a set of keys, as in {id: facets, type: reduce, from: emails}")
		}
		stage := StageConfig{Options: map[string]any{}, lines: map[string]int{"": written.line}, templates: map[string]string{}}
		for _, entry := range written.entries {
			if err := c.readStageKey(&stage, entry); err != nil {
				return err
			}
		}
		c.Stages = append(c.Stages, stage)
	}
	return nil
}

func (c *Config) readStageKey(stage *StageConfig, entry entry) error {
	stage.lines[entry.key] = entry.line
	at := slices.Index(optionNames(stageKeys()), entry.key)
	if at < 0 {
		plain, err := c.plain(entry.key, entry.value)
		stage.Options[entry.key] = plain
		if entry.value.template != "" {
			stage.templates[entry.key] = entry.value.template
		}
		return err
	}
	items, err := c.parse(stageKeys()[at], entry.value)
	if err != nil || len(items) == 0 {
		return err
	}
	switch entry.key {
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
