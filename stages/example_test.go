package stages_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

// The trussness of each pair and triple in a slice of groups.
func Example() {
	groups := [][]string{{"ann", "bob", "cy"}, {"cy", "dee"}}
	steps := []pipeline.StageConfig{{Type: "reduce"}, {Type: "support"}, {Type: "peel"}}
	table, err := pipeline.Chain(context.Background(), stages.All(), groups, steps)
	if err != nil {
		log.Fatal(err)
	}
	for row, trussness := range table.Column("trussness").Ints {
		fmt.Println(table.Names(0, row), trussness)
	}
	// Unordered output:
	// [ann bob] 1
	// [ann cy] 1
	// [bob cy] 1
	// [cy dee] 0
	// [ann bob cy] 0
}

// Run a pipeline file, as joist run does, and take its tables.
func Example_pipelineFile() {
	config, err := pipeline.Load("testdata/papers.yaml")
	if err != nil {
		log.Fatal(err)
	}
	p, err := pipeline.New(config, stages.All())
	if err != nil {
		log.Fatal(err)
	}
	tables, err := p.Collect(context.Background(), pipeline.RunOptions{})
	if err != nil {
		log.Fatal(err)
	}
	levels := tables["levels"]
	for row := range levels.Len() {
		fmt.Printf("size %s, trussness %s: %s\n", levels.Text(0, row), levels.Text(1, row), levels.Text(2, row))
	}
	// Output:
	// size 2, trussness 0: 1
	// size 2, trussness 2: 6
	// size 3, trussness 1: 4
}

// Build a pipeline in Go. The types and options are those of a pipeline file.
func Example_build() {
	p, err := pipeline.New(&pipeline.Config{Stages: []pipeline.StageConfig{
		{ID: "papers", Type: "ingest", Options: map[string]any{"path": "testdata/papers.txt"}},
		{ID: "coauthors", Type: "graph", From: []string{"papers"}},
		{ID: "triangles", Type: "support", From: []string{"coauthors"}, Options: map[string]any{"measure": "triangle"}},
		{ID: "trussness", Type: "peel", From: []string{"triangles"}},
		{ID: "teams", Type: "communities", From: []string{"trussness"}, Options: map[string]any{"k": 4}},
	}}, stages.All())
	if err != nil {
		log.Fatal(err)
	}
	tables, err := p.Collect(context.Background(), pipeline.RunOptions{Threads: 2})
	if err != nil {
		log.Fatal(err)
	}
	teams := tables["teams"]
	for row := range teams.Len() {
		fmt.Println(teams.Names(teams.Schema.Index("members"), row))
	}
	// Output:
	// [ann bob cy dee]
}

// Run a pipeline into a lake, and read a table of the lake's newest epoch.
func Example_readLake() {
	ctx := context.Background()
	folder, err := os.MkdirTemp("", "lake")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	p, err := pipeline.New(&pipeline.Config{Output: folder, Stages: []pipeline.StageConfig{
		{ID: "papers", Type: "ingest", Options: map[string]any{"path": "testdata/papers.txt"}},
		{ID: "facets", Type: "reduce", From: []string{"papers"}},
	}}, stages.All())
	if err != nil {
		log.Fatal(err)
	}
	if err := p.Run(ctx, pipeline.RunOptions{}); err != nil {
		log.Fatal(err)
	}

	// Reading needs only the folder, and is safe while another process writes to it.
	results, err := lake.Open(folder)
	if err != nil {
		log.Fatal(err)
	}
	commit, err := results.Latest(ctx)
	if err != nil {
		log.Fatal(err)
	}
	facets, found := commit.Table("facets")
	if !found {
		log.Fatal("the lake has no table facets")
	}
	for batch, err := range results.Read(ctx, facets) {
		if err != nil {
			log.Fatal(err)
		}
		for row := range batch.Len() {
			fmt.Println(batch.Names(0, row))
		}
	}
	// Unordered output:
	// [ann bob cy]
	// [ann bob dee]
	// [ann cy dee]
	// [bob cy dee]
	// [dee eve]
}

// Follow arrivals, and get each table that changes after each epoch. An ingest stage follows files or a
// subject in the same way, until the context is cancelled.
func Example_follow() {
	arrivals := make(chan pipeline.Interaction, 1)
	arrivals <- pipeline.Interaction{Members: []string{"ann", "bob"}}
	p, err := pipeline.New(&pipeline.Config{
		Follow: pipeline.FollowConfig{Rows: 1}, // an epoch for each arrival
		Stages: []pipeline.StageConfig{
			{ID: "meetings", Type: "channel"},
			{ID: "facets", Type: "reduce", From: []string{"meetings"}},
			{ID: "totals", Type: "stats", From: []string{"facets"}},
		},
	}, append(stages.All(), pipeline.Feed("channel", arrivals)))
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		defer close(arrivals) // which ends the run
		arrivals <- pipeline.Interaction{Members: []string{"bob", "cy"}}
		arrivals <- pipeline.Interaction{Members: []string{"ann", "bob", "cy"}}
	}()

	results, done := make(chan pipeline.Result), make(chan error, 1)
	go func() { done <- p.Run(context.Background(), pipeline.RunOptions{Follow: true, Results: results}) }()
	for result := range results {
		edges, facets := result.Rows.Column("edges").Ints, result.Rows.Column("facets").Ints
		for row := range result.Rows.Len() {
			fmt.Printf("epoch %d: edges %d, facets %d\n", result.Epoch, edges[row], facets[row])
		}
	}
	if err := <-done; err != nil {
		log.Fatal(err)
	}
	// Output:
	// epoch 1: edges 1, facets 1
	// epoch 2: edges 2, facets 2
	// epoch 3: edges 3, facets 1
}
