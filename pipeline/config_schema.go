package pipeline

import (
	"encoding/json"
	"strings"
)

// object is a piece of a JSON Schema.
type object = map[string]any

// JSONSchema describes pipeline files with these types of stage, for editors.
func JSONSchema(specs []Spec) ([]byte, error) {
	var types []string
	var cases []object
	for _, spec := range specs {
		types = append(types, spec.Type)
		stage := mappingSchema(append(stageKeys(), spec.Options...))
		stage["description"] = spec.Summary
		cases = append(cases, object{
			"if":   object{"properties": object{"type": object{"const": spec.Type}}, "required": []string{"type"}},
			"then": stage,
		})
	}
	root := mappingSchema(Settings())
	root["$schema"], root["title"], root["required"] = "http://json-schema.org/draft-07/schema#", "Joist pipeline", []string{"version", "stages"}
	properties := root["properties"].(object)
	properties["version"] = object{"enum": []int{1, newestVersion}}
	properties["stages"] = object{"type": "array", "minItems": 1, "items": object{
		"type": "object", "required": []string{"id", "type"}, "properties": object{"type": object{"enum": types}}, "allOf": cases,
	}}
	return json.MarshalIndent(root, "", "  ")
}

// Settings declares the keys of a pipeline file outside its stages. A dot in a name stands for nesting.
func Settings() []Option {
	var options []Option
	for _, setting := range new(Config).settings() {
		options = append(options, setting.Option)
	}
	return options
}

func mappingSchema(options []Option) object {
	properties, required, sections := object{}, []string{}, map[string][]Option{}
	for _, option := range options {
		if section, rest, nested := strings.Cut(option.Name, "."); nested {
			option.Name = rest
			sections[section] = append(sections[section], option)
			continue
		}
		properties[option.Name] = option.jsonSchema()
		if option.Required {
			required = append(required, option.Name)
		}
	}
	for section, options := range sections {
		properties[section] = mappingSchema(options)
	}
	return object{"type": "object", "properties": properties, "required": required, "additionalProperties": false}
}

func (o Option) jsonSchema() object {
	// Text options take what is written, whatever YAML would make of it.
	value := object{"type": []string{"string", "number", "boolean"}}
	switch {
	case len(o.Choices) > 0:
		choices := make([]any, len(o.Choices))
		for i, choice := range o.Choices {
			choices[i] = choice
			if choice == "true" || choice == "false" {
				choices[i] = choice == "true"
			}
		}
		value = object{"enum": choices}
	case o.Kind == Int || o.Kind == Float || o.Kind == Bool:
		value = object{"type": o.Kind}
	}
	if o.Min != nil {
		value["minimum"] = *o.Min
	}
	if o.Max != nil {
		value["maximum"] = *o.Max
	}
	forms := []object{value, {"type": "string", "pattern": `\$\{`}}
	if o.Kind == List || o.Kind == Map {
		forms = append(forms, object{"type": "array", "items": value})
	}
	if o.Kind == Map {
		forms = append(forms, object{"type": "object", "additionalProperties": object{"anyOf": forms}})
	}
	description := o.Doc
	if o.Default != "" {
		description += " Default: " + o.Default + "."
	}
	if o.DefaultV2 != "" {
		description += " With version 2: " + o.DefaultV2 + "."
	}
	return object{"description": description, "anyOf": forms}
}
