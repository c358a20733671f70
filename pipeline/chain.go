package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/joistflow/joist/schemas"
)

// Chain passes groups through some stages in memory, and returns the last one's main table. Its rows
// come in no promised order. Nothing is stored.
//
// A step with no ID is named after its Type, and one with no From reads the step before it. The first
// reads the groups, whose ID is "groups". For times, weights, side tables or a lake, use New with Feed.
func Chain(ctx context.Context, specs []Spec, groups [][]string, steps []StageConfig) (*schemas.Table, error) {
	source := groupSource(groups)
	last := "groups"
	config := &Config{Stages: []StageConfig{{ID: last, Type: source.Type}}}
	for _, step := range steps {
		step.ID = cmp.Or(step.ID, step.Type)
		if step.From == nil {
			step.From = []string{last}
		}
		config.Stages, last = append(config.Stages, step), step.ID
	}
	config.Stages[len(steps)].Save = SaveWhole
	p, err := New(config, slices.Concat(specs, []Spec{source}))
	if err != nil {
		return nil, err
	}
	tables, err := p.Collect(ctx, RunOptions{})
	return tables[last], err
}

// groupSource returns a source that emits each group as an interaction.
func groupSource(groups [][]string) Spec {
	run := func(ctx context.Context, job *Job) error {
		batch := newFeedBatch()
		for i, members := range groups {
			if len(members) == 0 {
				return fmt.Errorf("groups[%d] has no members; leave it out", i)
			}
			if err := batch.add(Interaction{Members: members}); err != nil {
				return err
			}
		}
		return batch.emit(ctx, job)
	}
	return Spec{
		Type: "chain_groups", Summary: "Read interactions from a Go slice.", Output: schemas.Interactions(),
		New: func(*Node) (Stage, error) { return Stage{Run: run}, nil },
	}
}

// Collect is Run, and returns each saved table whole, by name. They must fit in memory. It runs one
// epoch, so the options may set neither Follow nor Results.
func (p *Pipeline) Collect(ctx context.Context, options RunOptions) (map[string]*schemas.Table, error) {
	if options.Follow || options.Results != nil {
		return nil, errors.New("to use RunOptions.Follow or RunOptions.Results, call Run and not Collect")
	}
	results, collected := make(chan Result), make(chan map[string]*schemas.Table, 1)
	go func() { collected <- concatenate(results) }()
	options.Results = results
	if err := p.Run(ctx, options); err != nil {
		return nil, err
	}
	return <-collected, nil
}

// concatenate joins the batches of one epoch, which all have the same labels, into tables.
func concatenate(results <-chan Result) map[string]*schemas.Table {
	tables := map[string]*schemas.Table{}
	for result := range results {
		if table, found := tables[result.Name]; found {
			table.AppendRows(result.Rows, 0, result.Rows.Len())
		} else {
			tables[result.Name] = result.Rows
		}
	}
	return tables
}
