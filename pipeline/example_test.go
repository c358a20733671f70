package pipeline_test

import (
	"context"
	"fmt"
	"log"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages"
)

// degreeSpec declares a stage that counts the facets around each vertex.
func degreeSpec() pipeline.Spec {
	output := schemas.Schema{Name: "degrees", Version: 1, Fields: []schemas.Field{
		{Name: "vertex", Kind: schemas.Vertices, Doc: "One vertex."},
		{Name: "facets", Kind: schemas.Int, Doc: "The facets that hold it."},
	}}
	return pipeline.Spec{
		Type:    "degree",
		Summary: "Count the facets around each vertex.",
		Inputs:  []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}},
		Options: []pipeline.Option{{Name: "least", Kind: pipeline.Int, Default: "1", Min: new(1.0), Doc: "Leave out lower degrees."}},
		Output:  output,
		New: func(node *pipeline.Node) (pipeline.Stage, error) {
			least := int64(node.Int("least"))
			return pipeline.Stage{Run: func(ctx context.Context, job *pipeline.Job) error {
				facets, err := job.Inputs[0].Table()
				if err != nil {
					return err
				}
				degrees := make([]int64, len(job.Labels))
				for _, v := range facets.Column("simplex").Sets.Vertices {
					degrees[v]++
				}
				rows := schemas.NewTable(output)
				vertices, counts := rows.Column("vertex"), rows.Column("facets")
				for v, degree := range degrees {
					if degree >= least {
						vertices.Sets.Append([]uint32{uint32(v)})
						counts.Ints = append(counts.Ints, degree)
					}
				}
				return job.Emit(ctx, rows)
			}}, nil
		},
	}
}

// A program builds a pipeline with a stage of its own, feeds it from one channel and reads another.
func Example() {
	recipes := make(chan pipeline.Interaction)
	go func() {
		defer close(recipes)
		for _, members := range [][]string{{"basil", "garlic", "tomato"}, {"basil", "garlic"}, {"garlic", "tomato", "onion"}, {"garlic", "ginger"}} {
			recipes <- pipeline.Interaction{Members: members}
		}
	}()

	p, err := pipeline.New(&pipeline.Config{Stages: []pipeline.StageConfig{
		{ID: "recipes", Type: "channel"},
		{ID: "facets", Type: "reduce", From: []string{"recipes"}},
		{ID: "busy", Type: "degree", From: []string{"facets"}, Options: map[string]any{"least": 2}},
	}}, append(stages.All(), pipeline.Feed("channel", recipes), degreeSpec()))
	if err != nil {
		log.Fatal(err)
	}

	results, done := make(chan pipeline.Result), make(chan error, 1)
	go func() { done <- p.Run(context.Background(), pipeline.RunOptions{Results: results}) }()
	for result := range results {
		for row := range result.Rows.Len() {
			fmt.Println(result.Rows.Text(0, row), "is in", result.Rows.Text(1, row), "facets")
		}
	}
	if err := <-done; err != nil {
		log.Fatal(err)
	}
	// Output:
	// garlic is in 3 facets
	// tomato is in 2 facets
}
