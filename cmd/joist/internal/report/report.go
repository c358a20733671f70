// Package report turns an epoch of a lake into one HTML page that needs no network or other file, and
// into a file for each chart. It streams over the tables and keeps only what it shows, so the page is small
// whatever they hold. The page's one script is its search, and all else works without it.
package report

import (
	"cmp"
	"context"
	"crypto/sha256"
	_ "embed" // for the page's template, style and script
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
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
	//go:embed search.js
	pageScript string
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

// sections lists the parts of the page: what was found, and then what it was found in.
func sections() []section {
	return []section{
		{Title: "Communities", views: []view{each(schemas.Communities(), communities)}},
		{Title: "Trusses", views: []view{
			each(schemas.Trussness(), trussness), each(schemas.Levels(), levels), each(schemas.Supports(), bestSupported),
		}},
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
		{Title: "Data", views: []view{
			each(schemas.Rejects(), rejects), totals, each(schemas.Details(), details),
			each(schemas.Interactions(), groupSizes), each(schemas.Facets(), groupSizes), each(schemas.Graph(), heaviestEdges),
		}},
		{Title: "Tables", views: []view{previews}},
		{Title: "Pipeline", views: []view{pipelineDiagram}},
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
				c.Table = visible(t.Name)
				cards = append(cards, c)
			}
		}
		return cards, nil
	}
}

// Report is what there is to show of one commit. Its fields are for the page's template.
type Report struct {
	Title, Inputs, Time string
	Epoch               int64
	Findings            []card // those that have one
	Sections            []section
	Indexes             []*nameIndex
}

// New reads a commit of a lake. plainName gives what people call a simplet, or "".
func New(ctx context.Context, from *lake.Lake, commit *lake.Commit, plainName func(simplet string) string) (*Report, error) {
	const mostFindings = 12
	s := &source{lake: from, commit: commit, plainName: plainName}
	shown, err := build(ctx, s, sections())
	if err != nil {
		return nil, err
	}
	r := &Report{
		Title: visible(cmp.Or(commit.Pipeline, "pipeline")), Inputs: s.inputs(), Sections: shown,
		Time: commit.Time.UTC().Format("2 January 2006, 15:04 MST"), Epoch: commit.Epoch,
	}
	for _, section := range shown {
		for i := range section.Cards {
			c := &section.Cards[i]
			c.ID = fmt.Sprint(section.Title, "-", i+1)
			if c.Finding != nil && len(r.Findings) < mostFindings {
				r.Findings = append(r.Findings, *c)
			}
			if c.index != nil {
				r.Indexes = append(r.Indexes, c.index)
			}
		}
	}
	return r, nil
}

// Repeats reports whether another finding has the same topic as a card's, so that it must name its table.
func (r *Report) Repeats(c card) bool {
	return slices.ContainsFunc(r.Findings, func(other card) bool { return other.ID != c.ID && other.Finding.Topic == c.Finding.Topic })
}

// WritePage writes the HTML. version is that of the program.
func (r *Report) WritePage(out io.Writer, version string) error {
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	if _, err := io.WriteString(out, Signature); err != nil {
		return err
	}
	// The page allows this script alone. Browsers hash it with plain line ends.
	script := strings.ReplaceAll(pageScript, "\r\n", "\n")
	hash := sha256.Sum256([]byte(script))
	return page.Execute(out, struct {
		*Report
		Version, ScriptHash string
		Style               template.CSS
		Script              template.JS
	}{r, version, base64.StdEncoding.EncodeToString(hash[:]), template.CSS(figure.Style() + pageStyle), template.JS(script)})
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
