package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages"
)

// This file lists the promises that the code declares.

func (p promises) addCommands(cmd *cobra.Command) {
	cmd.InitDefaultHelpCmd()
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	if !cmd.HasParent() {
		cmd.InitDefaultCompletionCmd()
	}
	path := cmd.CommandPath()
	p.add("command %s exists", path)
	for _, alias := range cmd.Aliases {
		p.add("command %s has the alias %s", path, alias)
	}
	for n := range 4 {
		if cmd.Runnable() && cmd.ValidateArgs(slices.Repeat([]string{"x"}, n)) == nil {
			p.add("command %s takes %d arguments", path, n)
		}
	}
	var required []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		p.addFlag(fmt.Sprintf("flag %s --%s", path, flag.Name), flag)
		if flag.Annotations[cobra.BashCompOneRequiredFlag] != nil {
			required = append(required, flag.Name)
		}
	})
	p.add("command %s requires the flags %v", path, required)
	for _, below := range cmd.Commands() {
		p.addCommands(below)
	}
}

func (p promises) addFlag(subject string, flag *pflag.Flag) {
	fallback := flag.DefValue
	var choices []string
	switch value := flag.Value.(type) {
	case choice:
		choices = value.choices
	case optionFlag:
		fallback, choices = value.option.Default, value.option.Choices
	}
	p.add("%s has the type %s", subject, flag.Value.Type())
	p.add("%s defaults to %q", subject, fallback)
	if flag.Shorthand != "" {
		p.add("%s has the shorthand -%s", subject, flag.Shorthand)
	}
	if flag.NoOptDefVal != "" {
		p.add("%s alone means %q", subject, flag.NoOptDefVal)
	}
	for _, word := range choices {
		p.add("%s takes %q", subject, word)
	}
}

// addConfigKeys leaves version, id, type, from and save to the sample pipeline, which uses them all.
func (p promises) addConfigKeys() {
	p.addOptions("pipeline", pipeline.Settings())
	for _, spec := range stages.All() {
		p.addOptions(spec.Type, spec.Options)
		needed := 0
		for i, port := range spec.Inputs {
			for _, schema := range port.Accepts {
				p.add("stage %s reads %s as input %d", spec.Type, schema, i+1)
			}
			if port.Repeats {
				p.add("stage %s repeats input %d", spec.Type, i+1)
			}
			if !port.Optional {
				needed++
			}
		}
		p.add("stage %s takes a number of inputs from %d", spec.Type, needed)
	}
}

func (p promises) addOptions(owner string, options []pipeline.Option) {
	var required []string
	for _, option := range options {
		subject := fmt.Sprintf("key %s %s", owner, option.Name)
		p.add("%s has the type %s", subject, option.Kind)
		p.add("%s defaults to %q", subject, option.Default)
		switch option.Kind {
		case pipeline.List:
			p.add("%s has the type %s", subject, pipeline.Text) // one value stands for a list of one
		case pipeline.Int, pipeline.Float:
			p.add("%s takes values from %v", subject, *cmp.Or(option.Min, new(math.Inf(-1))))
			p.add("%s takes values up to %v", subject, *cmp.Or(option.Max, new(math.Inf(1))))
		}
		for _, word := range option.Choices {
			p.add("%s takes %q", subject, word)
		}
		if option.Required {
			required = append(required, option.Name)
		}
	}
	slices.Sort(required)
	p.add("key %s requires %v", owner, required)
}

func (p promises) addDeclaredColumns() {
	for _, spec := range stages.All() {
		for _, schema := range append([]schemas.Schema{spec.Output}, spec.Sides...) {
			for _, field := range schema.Fields {
				subject := fmt.Sprintf("column %s %s.%s", spec.Type, schema.Name, field.Name)
				p.add("%s has the type %s", subject, field.Kind)
				if !field.Nullable {
					p.add("%s is never null", subject)
				}
			}
		}
	}
}
