// Package report turns an epoch of a lake into one HTML page that needs no script, network or other
// file. It streams over the tables and keeps only what it shows, so the page is small whatever they hold.
package report

import (
	"cmp"
	"context"
	_ "embed" // for the page's template and style
	"html/template"
	"io"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// Signature starts every report, so that one can be told from any other file.
const Signature = "<!doctype html>\n<!-- Joist report -->\n"

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
)

// changeTitle is that of the section for change over windows and epochs.
const changeTitle = "Change"

// view makes the cards of a part of the page.
type view func(ctx context.Context, s *source) ([]card, error)

// tableView makes the cards of one table.
type tableView func(ctx context.Context, s *source, t table) ([]card, error)

type section struct {
	Title string
	views []view
	Cards []card
}

func sections() []section {
	return []section{
		{Title: "Data", views: []view{
			totals, each(schemas.Interactions(), groupSizes), each(schemas.Facets(), groupSizes),
			each(schemas.Graph(), heaviestEdges), each(schemas.Rejects(), rejects), pipelineDiagram,
		}},
		{Title: "Trusses", views: []view{
			each(schemas.Levels(), levels), each(schemas.Trussness(), trussness), each(schemas.Supports(), bestSupported),
		}},
		{Title: "Communities", views: []view{each(schemas.Communities(), communities)}},
		{Title: "Simplets", views: []view{
			profiles, each(schemas.Similarities(), similarities),
			each(schemas.Counts(), simpletCounts), each(schemas.Estimates(), simpletCounts),
			each(schemas.Frequent(), frequent), each(schemas.Recurrence(), recurrence), each(schemas.Mixing(), mixing),
		}},
		{Title: "Topology", views: []view{
			each(schemas.Bars(), persistence), each(schemas.Holes(), holes), each(schemas.Manifoldness(), manifoldness),
		}},
		{Title: "Closure", views: []view{each(schemas.ClosureModels(), closureModels), each(schemas.Closure(), forecast)}},
		{Title: changeTitle, views: []view{history}},
		{Title: "Tables", views: []view{previews}},
	}
}

// each shows every table of one schema that has rows.
func each(schema schemas.Schema, show tableView) view {
	return func(ctx context.Context, s *source) (cards []card, err error) {
		for _, t := range s.tablesOf(schema) {
			more, err := show(ctx, s, t)
			if err != nil {
				return nil, err
			}
			for _, c := range more {
				c.Table = t.Name
				cards = append(cards, c)
			}
		}
		return cards, nil
	}
}

// Write writes the report on a commit of a lake. version is that of the program.
func Write(ctx context.Context, out io.Writer, from *lake.Lake, commit *lake.Commit, version string) error {
	s := &source{lake: from, commit: commit}
	shown, err := build(ctx, s, sections())
	if err != nil {
		return err
	}
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(out, Signature); err != nil {
		return err
	}
	return page.Execute(out, struct {
		Title, Inputs, Time, Version string
		Epoch                        int64
		Style                        template.CSS
		Sections                     []section
	}{
		Title: visible(cmp.Or(commit.Pipeline, "pipeline")), Inputs: s.inputs(), Version: version,
		Time: commit.Time.UTC().Format("2 January 2006, 15:04 MST"), Epoch: commit.Epoch,
		Style: template.CSS(pageStyle), Sections: shown,
	})
}

// build runs the views side by side, and returns the sections that have something to show.
func build(ctx context.Context, s *source, all []section) ([]section, error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	cards := make([][][]card, len(all))
	for i, section := range all {
		cards[i] = make([][]card, len(section.views))
		for j, show := range section.views {
			group.Go(func() (err error) {
				cards[i][j], err = show(ctx, s)
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	change := slices.IndexFunc(all, func(s section) bool { return s.Title == changeTitle })
	for i := range all {
		for _, c := range slices.Concat(cards[i]...) {
			home := i
			if c.overWindows {
				home = change
			}
			all[home].Cards = append(all[home].Cards, c)
		}
	}
	return slices.DeleteFunc(all, func(s section) bool { return len(s.Cards) == 0 }), nil
}
