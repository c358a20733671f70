// Package ingest is the stage that reads interactions from files or from a subject.
//
// Package formats parses the input. This package polls it and emits what has arrived since the cursor,
// which the lake stores with each epoch, so that no row is read twice or lost in a crash. With
// a history, each row is also kept with the file or message that gave it, and a correction, a change of
// options or a loss of state restarts the source from there, at the cost of one pass over it. A table that
// has versions is followed by the rows that came and went. Otherwise a poll parses only the new input.
//
// Rows are emitted while later ones are parsed, and discarded if the read must begin again. Memory is the
// labels, and a share for groups that come in parts, which go to disk past it.
package ingest

import (
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "ingest",
		Summary: "Read interactions from a file, folder, pattern, standard input or NATS subject.",
		Doc: "Usually only `path` is needed: the format and the columns are worked out from the data, and every run says how. " +
			"A later run reads only what has arrived since. See [inputs](inputs.md).",
		Options: []pipeline.Option{
			{Name: "path", Kind: pipeline.Path, Doc: "A file, a folder, a pattern such as `logs/**/*.csv`, `s3://bucket/prefix`, [a table of a lake or a Delta table](composing.md), or `-` for standard input."},
			{Name: "subject", Kind: pipeline.Text, Doc: "A JetStream subject to read instead, on the server at `nats.url`. Its messages are JSON or Arrow, or those of a `publish` stage."},
			{Name: "format", Kind: pipeline.Text, Default: "auto", Doc: "How the input is written.",
				Choices: []string{"auto", "groups", "edges", "table", "benson", "hif", "gml", "mtx", "graphml", "node-link", "pajek", "hmetis", "metis", "adjlist", "mbox"}},
			{Name: "members", Kind: pipeline.List, Doc: "The column, or columns, of a table that hold the members, by name or by position from 1. `2-` is every field from the second on."},
			{Name: "group", Kind: pipeline.List, Doc: "The column, or columns, that the rows of one interaction share, such as an order number, or `none`."},
			{Name: "time", Kind: pipeline.List, Doc: "The column or attribute that holds the time, or a column of dates and one of times of day, or `none`."},
			{Name: "weight", Kind: pipeline.Text, Doc: "The column or attribute that holds the weight, or `none`."},
			{Name: "where", Kind: pipeline.Map, Doc: "Read only the rows that have one of these values in each of these columns, as in `{status: [paid, shipped]}` or `status=paid`."},
			{Name: "partition", Kind: pipeline.Text, Doc: "A column, such as the shop, for each of whose values later stages give [results of their own](partitions.md). Adds the column `partition`, as text."},
			{Name: "on_error", Kind: pipeline.Text, Default: "fail", Choices: []string{"fail", "skip"},
				Doc: "What a bad row does: stop the run, or go to the table `<id>_rejects` with the reason."},
			{Name: "history", Kind: pipeline.Text, Default: "mirror", DefaultV2: "keep", Choices: []string{"mirror", "keep"}, Operational: true,
				Doc: "Whether a file's rows leave the lake when the file does, or [stay](production.md#what-is-kept). A subject's always stay."},
			{Name: "on_gap", Kind: pipeline.Text, Default: "notice", Choices: []string{"notice", "fail"}, Operational: true,
				Doc: "What a [gap](subjects.md#gaps) in a subject's stream does: get a notice and a record in the commit, or stop the run."},
			{Name: "header", Kind: pipeline.Bool, Doc: "Whether the first row names the columns."},
			{Name: "delimiter", Kind: pipeline.Text, Doc: "What stands between the fields of a line: the characters, `tab`, `space` or `none`."},
			{Name: "separator", Kind: pipeline.Text, Doc: "What stands between the members within a cell: the characters, `tab`, `space`, `newline` or `none`; or `addresses` for mail headers, or `authors` or `scopus` for bibliographies."},
			{Name: "hashtags", Kind: pipeline.Bool, Default: "false", Doc: "Read `#word` at the start of a line of groups as a name, and not as a comment."},
			{Name: "encoding", Kind: pipeline.Text, Doc: "The character set, such as `shift_jis`, of text that is not UTF-8, UTF-16 or Windows-1252."},
			{Name: "date_order", Kind: pipeline.Text, Choices: []string{"dmy", "mdy"}, Doc: "Whether 01/02/2024 starts with the day or the month."},
			{Name: "decimal", Kind: pipeline.Text, Choices: []string{"point", "comma"}, Doc: "Which mark starts a fraction."},
			{Name: "sheet", Kind: pipeline.Text, Doc: "The sheet of a workbook to read, the key of the rows in a JSON document, or the network of a Pajek project."},
		},
		Output: schemas.Interactions(),
		Sides:  []schemas.Schema{schemas.Rejects()},
		New:    newStage,
	}
}

func readingOptions(node *pipeline.Node) formats.Options {
	options := formats.Options{
		Format: node.Text("format"), Members: node.List("members"),
		Weight: node.Text("weight"), Hashtags: node.Bool("hashtags"),
		Delimiter: node.Text("delimiter"), Separator: node.Text("separator"), Encoding: node.Text("encoding"),
		DateOrder: node.Text("date_order"), Decimal: node.Text("decimal"), Sheet: node.Text("sheet"),
		SkipBadRows: node.Text("on_error") == "skip", Where: node.Map("where"), Partition: node.Text("partition"),
	}
	if groups := node.List("group"); len(groups) > 0 {
		options.Group, options.GroupAlso = groups[0], groups[1:]
	}
	if times := node.List("time"); len(times) > 0 {
		options.Time, options.Clock = times[0], strings.Join(times[1:], ",")
	}
	if node.Has("header") {
		options.Header = new(node.Bool("header"))
	}
	return options
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	options, report := readingOptions(node), reporter{rejects: node.ID + "_" + schemas.Rejects().Name}
	if err := options.Check(); err != nil {
		return pipeline.Stage{}, node.Errorf("", "%v", err)
	}
	var err error
	if options.Times, err = timeRule(node); err != nil {
		return pipeline.Stage{}, err
	}
	stage := pipeline.Stage{Unrepeatable: node.Has("subject") || node.Text("path") == "-", Variant: timeVariant(options.Times)}
	out := &output{
		keeps: node.Text("history") == "keep" || node.Has("subject"), hasRejects: options.SkipBadRows || node.Has("subject"),
		partitioned: options.Partition != "",
		onlyWindows: !slices.ContainsFunc(node.Readers, func(reader *pipeline.Node) bool { return reader.Type != stageutil.WindowType }),
	}
	switch {
	case node.Has("subject"):
		if err := checkSubject(node); err != nil {
			return stage, err
		}
		stage.Poll = out.polling(newSubjectSource(node, options, report, out).poll)
	case node.Has("on_gap"):
		return stage, node.Errorf("on_gap", "on_gap is for a subject, whose stream can lose messages")
	case node.Text("path") != "":
		stage.Poll = out.polling((&fileSource{path: node.Path("path"), options: options, reporter: report, output: out}).poll)
	default:
		return stage, node.Errorf("path", "it needs a path (a file, a folder, a pattern, or - for standard input) or a subject")
	}
	if out.partitioned {
		stage.Adds, stage.AddsText = stageutil.PartitionColumn, true
	}
	if out.keeps {
		stage.History = historySchemas()
	}
	if out.hasRejects {
		stage.Sides = []schemas.Schema{schemas.Rejects()}
	}
	return stage, nil
}

func checkSubject(node *pipeline.Node) error {
	if node.Has("path") {
		return node.Errorf("subject", "give path or subject, not both")
	}
	if err := bus.CheckSubject(node.Text("subject"), true); err != nil {
		return node.Errorf("subject", "%v", err)
	}
	if !node.HasServer() {
		return node.Errorf("subject", "a subject needs nats.url, as nothing else can reach the built-in server")
	}
	for _, option := range []string{"header", "delimiter", "hashtags", "encoding", "sheet"} {
		if node.Has(option) {
			return node.Errorf(option, "%s is for files; the messages of a subject are JSON or Arrow", option)
		}
	}
	if format := node.Text("format"); format != "auto" && format != "table" {
		return node.Errorf("format", "format %s is for files; the messages of a subject are JSON or Arrow", format)
	}
	return nil
}
