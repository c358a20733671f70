package main

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages"
)

func stagesCommand() *cobra.Command {
	var format string
	var types []string
	for _, spec := range stages.All() {
		types = append(types, spec.Type)
	}
	cmd := &cobra.Command{
		Use:   "stages [TYPE]",
		Short: "List the types of stage, or describe one",
		Example: `  joist stages
  joist stages support
  joist stages --format jsonschema > joist.schema.json`,
		Args:      argumentRange(0, 1),
		ValidArgs: types,
		RunE: func(cmd *cobra.Command, args []string) error {
			specs := stages.All()
			if len(args) == 1 {
				spec, found := findSpec(args[0])
				if !found {
					return usageErrorf("there is no stage type %q; choose from %s", args[0], strings.Join(types, ", "))
				}
				specs = []pipeline.Spec{spec}
			}
			out := bufio.NewWriter(cmd.OutOrStdout())
			switch {
			case format == "jsonschema":
				schema, err := pipeline.JSONSchema(specs)
				if err != nil {
					return err
				}
				fmt.Fprintf(out, "%s\n", schema)
			case format == "markdown":
				writeReference(out, specs)
			case len(args) == 1:
				fmt.Fprintf(out, "%s: ", specs[0].Type)
				describeStage(out, specs[0], (*render.Grid).Write)
			default:
				stageList(specs, "%s").Write(out)
			}
			return out.Flush()
		},
	}
	addChoice(cmd, &format, "format", "How to print", render.Table, "markdown", "jsonschema")
	return cmd
}

func stageList(specs []pipeline.Spec, typeFormat string) *render.Grid {
	list := &render.Grid{Rows: [][]string{{"Type", "What it does"}}}
	for _, spec := range specs {
		list.Rows = append(list.Rows, []string{fmt.Sprintf(typeFormat, spec.Type), spec.Summary})
	}
	return list
}

func writeReference(out io.Writer, specs []pipeline.Spec) {
	fmt.Fprint(out, "# Stages and settings\n\n<!-- Written by \"make docs\" from the stages' own declarations. -->\n\n")
	stageList(specs, "[%[1]s](#%[1]s)").WriteMarkdown(out)
	fmt.Fprint(out, "\n## Settings\n\nThese keys stand beside `version` and `stages`. A dot means nesting: `nats: {url: ...}`.\n\n")
	optionGrid(pipeline.Settings()).WriteMarkdown(out)
	for _, spec := range specs {
		fmt.Fprintf(out, "\n## %s\n\n", spec.Type)
		describeStage(out, spec, (*render.Grid).WriteMarkdown)
	}
}

func describeStage(out io.Writer, spec pipeline.Spec, write func(*render.Grid, io.Writer)) {
	fmt.Fprintln(out, spec.Summary)
	if spec.Doc != "" {
		fmt.Fprintf(out, "\n%s\n", strings.TrimSpace(spec.Doc))
	}
	if len(spec.Inputs) > 0 {
		fmt.Fprintf(out, "\nIt reads %s.\n", spec.Reads(stages.All()))
	}
	if len(spec.Options) > 0 {
		fmt.Fprintln(out)
		write(optionGrid(spec.Options), out)
	}
	fmt.Fprintln(out)
	write(columnGrid(spec.Output), out)
	for _, side := range spec.Sides {
		fmt.Fprintf(out, "\nSide table `<id>_%s`:\n\n", side.Name)
		write(columnGrid(side), out)
	}
}

func optionGrid(options []pipeline.Option) *render.Grid {
	g := &render.Grid{Rows: [][]string{{"Option", "Takes", "Default", "Meaning"}}}
	for _, option := range options {
		takes, fallback := string(option.Kind), option.Default
		if option.DefaultV2 != "" {
			fallback = strings.TrimPrefix(fallback+"; "+option.DefaultV2+" in version 2", "; ")
		}
		if len(option.Choices) > 0 {
			takes = strings.Join(option.Choices, ", ")
		}
		if option.Min != nil {
			takes += fmt.Sprintf(" from %.12g", *option.Min)
		}
		if option.Max != nil {
			takes += fmt.Sprintf(" up to %.12g", *option.Max)
		}
		if option.Required {
			fallback = "required"
		}
		g.Rows = append(g.Rows, []string{option.Name, takes, fallback, option.Doc})
	}
	return g
}

func columnGrid(schema schemas.Schema) *render.Grid {
	g := &render.Grid{Rows: [][]string{{"Column", "Type", "Meaning"}}}
	for _, field := range schema.Fields {
		kind := string(field.Kind)
		if field.Nullable {
			kind += " or null"
		}
		g.Rows = append(g.Rows, []string{field.Name, kind, field.Doc})
	}
	return g
}
