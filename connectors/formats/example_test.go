package formats_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"time"

	"github.com/joistflow/joist/connectors/formats"
)

// With no options, the format is inferred. This file has one group on each line.
func ExampleRead() {
	batch, err := formats.Read(context.Background(), "testdata/meetings.txt", formats.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(batch.Readings[0])
	table := batch.Rows.Table()
	for row := range table.Len() {
		var names []string
		for _, vertex := range table.Column("members").Sets.At(row) {
			names = append(names, table.Labels[vertex])
		}
		fmt.Println(names)
	}
	// Output:
	// testdata/meetings.txt: groups separated by spaces; 3 rows read, 0 skipped
	// [ann bo cy]
	// [bo cy]
	// [ann cy dee]
}

// This CSV file has the columns ticket, article and sold. The rows that share a ticket are one group.
func ExampleRead_namedColumns() {
	options := formats.Options{Members: []string{"article"}, Group: "ticket", Time: "sold"}
	batch, err := formats.Read(context.Background(), "testdata/sales.csv", options)
	if err != nil {
		log.Fatal(err)
	}
	table := batch.Rows.Table()
	for row := range table.Len() {
		day := time.Unix(table.Column("time").Ints[row], 0).UTC().Format(time.DateOnly)
		fmt.Println(table.Column("group").Texts[row], day, len(table.Column("members").Sets.At(row)), "articles")
	}
	// Output:
	// 1001 2024-03-25 2 articles
	// 1002 2024-03-26 3 articles
}

// A poll that is given the cursor of the last one returns only what is new.
func ExampleSource_Poll() {
	folder, err := os.MkdirTemp("", "joist-example")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	source, err := formats.At(folder, formats.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var request formats.Request
	for day, groups := range []string{"ann bo cy\n", "dee eve\n"} {
		if err := os.WriteFile(filepath.Join(folder, fmt.Sprint("day", day, ".txt")), []byte(groups), 0o644); err != nil {
			log.Fatal(err)
		}
		arrival, err := source.Poll(context.Background(), request)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(arrival.Rows.Labels)
		request.Cursor = arrival.Cursor
	}
	// Output:
	// [ann bo cy]
	// [dee eve]
}

func ExampleNormalizeLabel() {
	decomposed, windows1252 := " Zoe\u0308 ", "Zo\xeb"
	fmt.Printf("%+q %+q\n", formats.NormalizeLabel(decomposed), formats.NormalizeLabel(windows1252))
	// Output: "Zo\u00eb" "Zo\u00eb"
}

func ExampleParseTime() {
	fmt.Println(formats.ParseTime("25 March 2024 14:30"))
	fmt.Println(formats.ParseTime("2024"))
	// Output:
	// 1711377000 true <nil>
	// 2024 false <nil>
}
