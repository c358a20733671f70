package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
)

const (
	methodExact = "exact"
	methodColor = "color"
	methodWalk  = "walk"
)

// simplets holds the flags of joist simplets. The maps hold the options that were set, by stage.
type simplets struct {
	*analysis
	method  string
	profile bool

	size, seed, count, sample, endpoint, shuffle, significance, compare map[string]any
}

func simpletsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "simplets INPUT...",
		Short: "Count the small shapes in a data set, or compare data sets by them",
		Long: `Simplets counts the connected shapes that a few vertices form. A shape is named by its facets:
"ABC AD" is a group of three, one of whom is also in a pair with a fourth. A set of vertices counts
once, under the shape that has all its faces, whereas mine allows further faces.

Counts are exact unless --method or --samples asks for an estimate. With --profile, each shape's
share is set against its share in a shuffled copy of the data; from size 5 on, profiles are
sampled by default. Several inputs are compared by their profiles.`,
		Example: `  joist simplets emails.txt
  joist simplets emails.txt --size 6 --method color
  joist simplets emails.txt --profile --replicas 5
  joist simplets emails.txt tags.txt threads.txt --profile --size 5
  joist simplets --endpoint 'https://example.org/facets/{vertex}' --start ann --samples 5000`,
	}
	s := &simplets{size: optionFlags(cmd, "count", "size")}
	addChoice(cmd, &s.method, "method", "How to count", methodExact, methodColor, methodWalk)
	s.sample = optionFlags(cmd, "sample", "samples")
	s.seed = optionFlags(cmd, "sample", "seed")
	s.count = optionFlags(cmd, "count", "max_work")
	cmd.Flags().BoolVar(&s.profile, "profile", false, "Set the shares against those of a null model")
	s.shuffle = optionFlags(cmd, "shuffle", "model", "rounds", "replicas")
	s.significance = optionFlags(cmd, "profile", "epsilon")
	s.compare = optionFlags(cmd, "compare", "clusters")
	s.endpoint = optionFlags(cmd, "sample", "endpoint", "start", "timeout")
	s.analysis = newAnalysis(cmd)
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("endpoint") {
			return nil
		}
		return argumentRange(1, math.MaxInt)(cmd, args)
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error { return s.execute(args) }
	return cmd
}

func (s *simplets) execute(paths []string) error {
	s.profile = s.profile || len(paths) > 1
	s.chooseMethod()
	if err := s.check(paths); err != nil {
		return err
	}
	switch {
	case len(paths) == 0:
		return s.printSimplets([]pipeline.StageConfig{s.counter("counts")}, "counts", "", inducedMeaning)
	case len(paths) > 1:
		return s.compareAll(paths)
	case s.profile:
		return s.printSimplets(s.chain("", paths[0]), "profile", "", inducedMeaning)
	default:
		return s.printSimplets(s.chain("", paths[0]), "counts", "facets", inducedMeaning)
	}
}

func (s *simplets) given(flag string) bool { return s.cmd.Flags().Changed(flag) }

func (s *simplets) chooseMethod() {
	size, _ := strconv.Atoi(fmt.Sprint(s.size["size"])) // the stage refuses what is no number
	switch {
	case s.given("method") || s.given("max-work"):
	case s.given("endpoint"):
		s.method = methodWalk
	case s.given("samples") || s.profile && size > 4:
		s.method = methodColor
	}
}

// check refuses flags that would have no effect.
func (s *simplets) check(paths []string) error {
	exact := s.method == methodExact
	if s.given("endpoint") && (len(paths) > 0 || s.profile || s.method != methodWalk) {
		return usageErrorf("--endpoint walks over a complex without loading it, so it takes no INPUT, --profile or other --method")
	}
	for _, rule := range []struct {
		met   bool
		needs string
		flags []string
	}{
		{!exact, "--method color or walk", []string{"samples"}},
		{!exact || s.profile, "--profile, or --method color or walk", []string{"seed"}},
		{exact, "--method exact", []string{"max-work"}},
		{s.profile, "--profile", []string{"model", "rounds", "replicas", "epsilon"}},
		{len(paths) > 1, "several inputs", []string{"clusters"}},
		{s.given("endpoint"), "--endpoint", []string{"start", "timeout"}},
	} {
		if i := slices.IndexFunc(rule.flags, s.given); i >= 0 && !rule.met {
			return usageErrorf("--%s needs %s", rule.flags[i], rule.needs)
		}
	}
	for i, path := range paths {
		if slices.Contains(paths[:i], path) {
			return usageErrorf("%s is given twice", path)
		}
	}
	return nil
}

// counter is a count or a sample stage, by the method.
func (s *simplets) counter(id string, from ...string) pipeline.StageConfig {
	if s.method == methodExact {
		return stage(id, "count", merged(s.size, s.count), from...)
	}
	return stage(id, "sample", merged(s.size, s.sample, s.seed, s.endpoint, map[string]any{"method": s.method}), from...)
}

// chain returns the stages for one input, with the prefix before each id.
func (s *simplets) chain(prefix, path string) []pipeline.StageConfig {
	chain := []pipeline.StageConfig{
		ingestStage(prefix+"interactions", path, s.ingest),
		stage(prefix+"facets", "reduce", nil, prefix+"interactions"),
		saved(s.counter(prefix+"counts", prefix+"facets")),
	}
	if !s.profile {
		return chain
	}
	return append(chain,
		stage(prefix+"shuffled", "shuffle", merged(s.shuffle, s.seed), prefix+"facets"),
		s.counter(prefix+"null_counts", prefix+"shuffled"),
		saved(stage(prefix+"profile", "profile", s.significance, prefix+"counts", prefix+"null_counts")))
}
