package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

const everyTable = `version: 1
name: every-table
output: lake
stages:
  - {id: groups, type: ingest, path: in, save: true}
  - {id: facets, type: reduce, from: groups}
  - {id: stats, type: stats, from: facets}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports, save: changes}
  - {id: levels, type: levels, from: trussness}
  - {id: communities, type: communities, from: trussness}
  - {id: bars, type: persistence, from: [facets, trussness]}
  - {id: holes, type: holes, from: [facets, trussness]}
  - {id: manifold, type: manifold, from: trussness}
  - {id: sampled, type: sample, from: facets, samples: 2000}
  - {id: details, type: describe, from: facets}
  - {id: examples, type: examples, from: [facets, frequent]}
  - {id: frequent, type: mine, from: facets, min_support: 3, save: true}
  - {id: windows, type: window, from: groups, every: 30}
  - {id: closure, type: closure, from: windows, models: [harmonic, katz]}
  - {id: parts, type: reduce, from: windows}
  - {id: counts, type: count, from: parts, save: true}
  - {id: shuffled, type: shuffle, from: parts}
  - {id: null_counts, type: count, from: shuffled}
  - {id: profile, type: profile, from: [counts, null_counts], save: true}
  - {id: alike, type: compare, from: profile}
`

// reportOfEveryTable returns the address of a report on two epochs of groups with the given labels.
func reportOfEveryTable(t *testing.T, labels []string) string {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 0))
	writeFile(t, dir, "pipeline.yaml", everyTable)
	for epoch := range 2 {
		var rows []byte
		for i := range 90 {
			rows = fmt.Appendf(rows, `{"time":%d,"members":[`, 90*epoch+i)
			for _, v := range random.Perm(len(labels))[:2+random.IntN(2)] {
				quoted, _ := json.Marshal(labels[v]) // a string always encodes
				rows = append(append(rows, quoted...), ',')
			}
			rows = append(rows[:len(rows)-1], "]}\n"...)
		}
		writeFile(t, dir, fmt.Sprintf("in/%d.jsonl", epoch), string(rows))
		joist(t, dir, "run", "pipeline.yaml")
	}
	joist(t, dir, "report", "lake", "-o", "report.html")
	return (&url.URL{Scheme: "file", Path: filepath.ToSlash(filepath.Join(dir, "report.html"))}).String()
}

func startBrowser(t *testing.T) context.Context {
	if os.Getenv("JOIST_BROWSER") != "1" {
		t.Skip("set JOIST_BROWSER=1, with Chromium on the PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.WSURLReadTimeout(time.Minute))
	if os.Geteuid() == 0 { // Chromium's sandbox does not start as root
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stopClock := context.WithTimeout(t.Context(), 3*time.Minute)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		stopClock()
	})
	return ctx
}

// rendered is what inspectPage finds.
type rendered struct {
	Drawn     []string `json:"drawn"` // the titles of the cards with a picture that takes up room
	Texts     []string `json:"texts"`
	Elements  int      `json:"elements"` // that only a label could have made
	Clipped   int      `json:"clipped"`  // tables and diagrams that must be scrolled
	Broken    []string `json:"broken"`   // names of one word on several lines
	Overflows bool     `json:"overflows"`
}

const inspectPage = `(() => {
	const all = (selector, root = document) => [...root.querySelectorAll(selector)];
	const shows = shape => { const box = shape.getBoundingClientRect(); return box.width > 2 && box.height > 2; };
	return {
		drawn: all('article').filter(card => all('svg :is(path, rect, circle)', card).filter(shows).length >= 2)
			.map(card => card.querySelector('h3').firstChild.textContent.trim()),
		texts: all('bdi, svg text, svg title').map(element => element.localName + ' ' + element.textContent),
		elements: all('img, b').length + all('script').length - 2,
		clipped: all('article > :is(.scroll, figure)').filter(box => box.scrollWidth > box.clientWidth + 1).length,
		broken: all('bdi').filter(name => /^\w+$/.test(name.textContent) && name.offsetHeight > 30).map(name => name.textContent),
		overflows: document.documentElement.scrollWidth > window.innerWidth,
	};
})()`

func evaluate[T any](ctx context.Context, t *testing.T, script string) T {
	t.Helper()
	value, err := chromedp.Run(ctx, chromedp.Evaluate[T](script))
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// search types into the page's search box, and returns the text of the results.
func search(ctx context.Context, t *testing.T, query string) string {
	t.Helper()
	evaluate[bool](ctx, t, `document.getElementById('search').value = '', true`)
	if err := chromedp.Do(ctx, chromedp.SendKeys(chromedp.ID("search"), query)); err != nil {
		t.Fatal(err)
	}
	return evaluate[string](ctx, t, `document.getElementById('results').innerText`)
}

func TestBrowserSearchesForANameAndOpensAList(t *testing.T) {
	ctx, dir := startBrowser(t), t.TempDir()
	groups := "Zoë loner\n"
	for v := range 39 {
		groups += fmt.Sprintf("member%02d ", v)
	}
	writeFile(t, dir, "groups.txt", groups+"Zoë\n")
	joist(t, dir, "truss", "groups.txt", "--max-size", "2", "--report", "report.html")
	do := func(action chromedp.Action[chromedp.Void]) {
		t.Helper()
		if err := chromedp.Do(ctx, action); err != nil {
			t.Fatal(err)
		}
	}
	shows := func(name string) bool {
		return evaluate[bool](ctx, t, `[...document.querySelectorAll('#Communities bdi')].some(name => name.textContent == '`+name+`' && name.checkVisibility())`)
	}
	do(chromedp.Navigate((&url.URL{Scheme: "file", Path: filepath.ToSlash(filepath.Join(dir, "report.html"))}).String()))

	for _, open := range []bool{true, false} {
		do(chromedp.Click(chromedp.CSS("#Communities .names summary")))
		if shows("member38") != open || !shows("member00") {
			t.Errorf("after a click the list should be open: %t", open)
		}
	}
	for query, want := range map[string]string{
		"zoe":    "Strongest pair, at trussness 38: Zoë",
		"LONER":  "Strongest pair, at trussness 0: loner Zoë", // it is in no card
		"member": "The first 6 of 39 names",
		"nobody": "No name on this page matches",
	} {
		if found := strings.Join(strings.Fields(search(ctx, t, query)), " "); !strings.Contains(found, want) {
			t.Errorf("a search for %s finds %q, want %q", query, found, want)
		}
	}
	search(ctx, t, "member38")
	do(chromedp.Click(chromedp.CSS("#results a")))
	if !shows("member38") {
		t.Error("the link of a result does not open the list that holds the name")
	}
}

func TestBrowserShowsTheReport(t *testing.T) {
	ctx := startBrowser(t)
	hostile := []string{"<script>console.error(1)</script>", "</svg><img src=x.png>", `"><b>&amp;`}
	address := reportOfEveryTable(t, slices.Concat(hostile, []string{strings.Repeat("long", 40), "東京", "v", "w", "x", "y", "z"}))
	messages, requests := chromedp.Console(ctx), chromedp.Events(ctx, network.RequestWillBeSent)

	for _, width := range []int64{1280, 360} {
		if err := chromedp.Do(ctx, chromedp.EmulateViewport(width, 900), chromedp.Navigate(address)); err != nil {
			t.Fatal(err)
		}
		page, err := chromedp.Run(ctx, chromedp.Evaluate[rendered](inspectPage))
		if err != nil {
			t.Fatal(err)
		}
		for _, title := range []string{
			"Sizes of the interactions", "Pipeline", "Truss sizes by level", "Top communities of pairs",
			"Simplet profile", "Similarity of profiles", "Simplet counts", "Estimated simplet counts", "Frequent simplets",
			"Persistence diagram", "Manifoldness", "Closure scores", "Simplets over time", "Rows by epoch", "Tightness by epoch",
		} {
			if !slices.Contains(page.Drawn, title) {
				t.Errorf("at %d pixels %q is not drawn, only %q", width, title, page.Drawn)
			}
		}
		for _, label := range hostile {
			if !slices.Contains(page.Texts, "bdi "+label) || !slices.Contains(page.Texts, "title "+label) {
				t.Errorf("the label %s is not text in a table and in a drawing", label)
			}
		}
		if page.Clipped > 0 && width > 1000 {
			t.Errorf("%d cards hide a part of themselves on a wide screen", page.Clipped)
		}
		if len(page.Broken) > 0 {
			t.Errorf("at %d pixels these names are broken: %q", width, page.Broken)
		}
		if page.Elements > 0 || page.Overflows {
			t.Errorf("at %d pixels labels made %d elements, and the page scrolls sideways: %t", width, page.Elements, page.Overflows)
		}
	}

	for _, label := range hostile {
		if found := search(ctx, t, label); !strings.HasPrefix(found, label) || !strings.Contains(found, "Strongest pair") {
			t.Errorf("a search for %s finds %q", label, found)
		}
		if evaluate[int](ctx, t, `document.querySelectorAll('#results :is(script, img, b)').length`) > 0 {
			t.Errorf("a search for %s makes elements", label)
		}
	}

	// A last request and message end the two streams, and prove that they are heard.
	last := address + "?last"
	if err := chromedp.Do(ctx, chromedp.Navigate(last)); err != nil {
		t.Fatal(err)
	}
	if _, err := chromedp.Run(ctx, chromedp.Evaluate[bool](`console.log("last"), true`)); err != nil {
		t.Fatal(err)
	}
	for request, err := range requests {
		if err != nil {
			t.Fatal(err)
		}
		if request.Request.URL == last {
			break
		}
		if request.Request.URL != address {
			t.Errorf("the page asked for %s", request.Request.URL)
		}
	}
	for message, err := range messages {
		if err != nil {
			t.Fatal(err)
		}
		if message.Text == "last" {
			break
		}
		t.Errorf("the console says: %s", message)
	}
}
