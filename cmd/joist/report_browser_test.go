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
  - {id: frequent, type: mine, from: facets, min_support: 3}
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
	Overflows bool     `json:"overflows"`
}

const inspectPage = `(() => {
	const all = (selector, root = document) => [...root.querySelectorAll(selector)];
	const shows = shape => { const box = shape.getBoundingClientRect(); return box.width > 2 && box.height > 2; };
	return {
		drawn: all('article').filter(card => all('svg :is(path, rect, circle)', card).filter(shows).length >= 2)
			.map(card => card.querySelector('h3').firstChild.textContent.trim()),
		texts: all('bdi, svg text, svg title').map(element => element.localName + ' ' + element.textContent),
		elements: all('script, img, b').length,
		clipped: all('article > :is(.scroll, figure)').filter(box => box.scrollWidth > box.clientWidth + 1).length,
		overflows: document.documentElement.scrollWidth > window.innerWidth,
	};
})()`

func TestBrowserShowsTheReport(t *testing.T) {
	if os.Getenv("JOIST_BROWSER") != "1" {
		t.Skip("set JOIST_BROWSER=1, with Chromium on the PATH")
	}
	hostile := []string{"<script>console.error(1)</script>", "</svg><img src=x.png>", `"><b>&amp;`}
	address := reportOfEveryTable(t, slices.Concat(hostile, []string{strings.Repeat("long", 40), "東京", "v", "w", "x", "y", "z"}))
	ctx := startBrowser(t)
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
			"Sizes of the interactions", "Pipeline", "Truss sizes by level", "Community hierarchy of pairs", "Top communities of pairs",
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
		if page.Elements > 0 || page.Overflows {
			t.Errorf("at %d pixels labels made %d elements, and the page scrolls sideways: %t", width, page.Elements, page.Overflows)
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
