package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

// choice is a flag that takes one of a few words.
type choice struct {
	value   *string
	choices []string
}

// addChoice adds a flag whose default is the first choice.
func addChoice(cmd *cobra.Command, value *string, name, usage string, choices ...string) {
	*value = choices[0]
	cmd.Flags().Var(choice{value, choices}, name, usage+": "+strings.Join(choices, ", "))
	completeWith(cmd, name, choices)
}

func completeWith(cmd *cobra.Command, flag string, choices []string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

func (c choice) String() string { return *c.value }
func (choice) Type() string     { return "string" }

func (c choice) Set(text string) error {
	if !slices.Contains(c.choices, text) {
		return errors.New("choose from " + strings.Join(c.choices, ", "))
	}
	*c.value = text
	return nil
}

// nonNegativeInt is a flag that takes a whole number from zero up.
type nonNegativeInt int

func (n nonNegativeInt) String() string { return strconv.Itoa(int(n)) }
func (nonNegativeInt) Type() string     { return "int" }

func (n *nonNegativeInt) Set(text string) error {
	value, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return errors.New("give a whole number that is not negative")
	}
	*n = nonNegativeInt(value)
	return nil
}

// byteSize is a flag such as 512MiB or 8GB.
type byteSize int64

func (byteSize) Type() string { return "size" }

func (b byteSize) String() string {
	if b == 0 {
		return ""
	}
	return humanize.IBytes(uint64(b))
}

func (b *byteSize) Set(text string) error {
	const least = 32_000_000 // the program itself takes most of this
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes < least || bytes > math.MaxInt64 {
		return errors.New("give a size of at least 32MB, such as 512MB or 8GiB")
	}
	*b = byteSize(bytes)
	return nil
}

// optionFlags makes flags of a stage type's options, so that they are declared only once. Each name is
// an option's, or "option=flag" to give the flag another name. The map holds the options that were
// set, once the command runs; pipeline.New checks them.
func optionFlags(cmd *cobra.Command, stageType string, names ...string) map[string]any {
	values := map[string]any{}
	spec, _ := findSpec(stageType)
	for _, name := range names {
		name, flagName, renamed := strings.Cut(name, "=")
		if !renamed {
			flagName = strings.ReplaceAll(name, "_", "-")
		}
		for _, option := range spec.Options {
			if option.Name != name {
				continue
			}
			flag := cmd.Flags().VarPF(optionFlag{option: option, values: values, whole: option.Kind == pipeline.Map || stageType == "ingest" && (name == "group" || name == "time")}, flagName, "", optionUsage(option))
			if option.Kind == pipeline.Bool {
				flag.NoOptDefVal = "true"
			}
			if len(option.Choices) > 0 {
				completeWith(cmd, flagName, option.Choices)
			}
		}
	}
	return values
}

// merged puts options together; the later ones win.
func merged(options ...map[string]any) map[string]any {
	all := map[string]any{}
	for _, some := range options {
		maps.Copy(all, some)
	}
	return all
}

func optionUsage(option pipeline.Option) string {
	usage := strings.TrimSuffix(strings.ReplaceAll(option.Doc, "`", ""), ".")
	if len(option.Choices) > 0 {
		usage += " [" + strings.Join(option.Choices, ", ") + "]"
	}
	if option.Default != "" && option.Default != "false" {
		usage += fmt.Sprintf(" (default %s)", option.Default)
	}
	return usage
}

type optionFlag struct {
	option pipeline.Option
	values map[string]any
	// whole makes a list a text flag that may be repeated. Its commas are left to the stage, as they may be in a column's name.
	whole bool
}

func (optionFlag) String() string { return "" }

func (f optionFlag) Type() string {
	if f.option.Kind == pipeline.Bool {
		return "bool" // which keeps the type out of the help
	}
	if f.whole {
		return string(pipeline.Text)
	}
	return string(f.option.Kind)
}

func (f optionFlag) Set(text string) error {
	switch earlier := f.values[f.option.Name].(type) {
	case []string:
		f.values[f.option.Name] = append(earlier, f.items(text)...)
	case string:
		f.values[f.option.Name] = text
		if f.whole {
			f.values[f.option.Name] = []string{earlier, text}
		}
	default:
		f.values[f.option.Name] = text
		if f.option.Kind == pipeline.List && !f.whole {
			f.values[f.option.Name] = f.items(text)
		}
	}
	return nil
}

func (f optionFlag) items(text string) []string {
	if f.whole {
		return []string{text}
	}
	return strings.Split(text, ",")
}

func findSpec(stageType string) (pipeline.Spec, bool) {
	for _, spec := range stages.All() {
		if spec.Type == stageType {
			return spec, true
		}
	}
	return pipeline.Spec{}, false
}

// argumentRange checks the number of arguments, and names the ones that are missing.
func argumentRange(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return fmt.Errorf("an argument is missing: joist %s", cmd.Use)
		case len(args) > most:
			return fmt.Errorf("%q is one argument too many: joist %s; put quotes around a glob", args[most], cmd.Use)
		}
		return nil
	}
}
