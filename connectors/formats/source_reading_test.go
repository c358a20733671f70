package formats

import (
	"encoding/json"
	"strings"
	"testing"
)

func (f *follower) expectNotice(request Request, rows, notice string) {
	f.t.Helper()
	arrival, err := f.poll(request)
	if err != nil {
		f.t.Fatal(err)
	}
	got, notices := strings.Join(rowsOf(f.t, arrival.Batch), "; "), strings.Join(arrival.Notices, "\n")
	if got != rows || !strings.Contains(notices, notice) || notice == "" && notices != "" {
		f.t.Fatalf("got %q and the notices %q, want %q and %q", got, notices, rows, notice)
	}
}

func TestLaterFilesFollowTheFirst(t *testing.T) {
	for name, c := range map[string]struct{ file, first, later, rows, notice string }{
		"a separator":         {".csv", "items\nred ink;pen\n", "items\nred ink\n", "red ink", ""},
		"a comma in a name":   {".csv", "authors\n\"Kay, M; Lund, P\"\n", "authors\n\"Kay, Mo\"\n", "Kay, Mo", ""},
		"a delimiter":         {".txt", "red ink,pen\n", "red ink\n", "red ink", ""},
		"a header":            {".csv", "items,time\nink;pen,1\n", "nib;pad,2\n", "nib|pad @2", "read with that of 1.csv"},
		"hashtags":            {".txt", "#rain #sun\n#sun #fog\n", "#ice\n", "#ice", ""},
		"the columns":         {".jsonl", `{"tags":["a","b"]}`, `{"tags":["c","d"],"authors":["k"]}`, "c|d", ""},
		"another separator":   {".csv", "items\nink;pen\n", "items\n\"nib,pad,ink\"\n", "ink|nib|pad", `was read as names split at commas, whereas "1.csv" was read as names split at semicolons`},
		"another delimiter":   {".txt", "1,2\n", "3 4\n", "3|4", "differs from the rest of the source"},
		"another kind":        {".csv", "items\nink;pen\n", "from,to\nk,l\n", "k|l", "differs from the rest of the source"},
		"columns come and go": {".csv", "from,to\nk,l\n", "from,to,cc\nk,l,m\n", "k|l|m", ""},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFollower(t, Options{})
			f.set("1"+c.file, c.first)
			if _, err := f.poll(Request{}); err != nil {
				t.Fatal(err)
			}
			f.set("2"+c.file, c.later)
			f.expectNotice(Request{}, c.rows, c.notice)
			whole, err := f.source.Poll(t.Context(), Request{})
			example{rows: strings.Join(f.rows, "; ")}.check(t, whole.Batch, err)
		})
	}
}

func TestReadingOutlivesItsFile(t *testing.T) {
	f := newFollower(t, Options{})
	f.set("1.csv", "items\nred ink;pen\n")
	f.set("2.csv", "items\npen\n")
	f.expect(Request{}, "pen|red ink; pen", "")
	f.set("2.csv", "items\npen\nred ink\n")
	f.expect(Request{}, "red ink", "")
	f.remove("1.csv")
	f.expect(Request{}, "pen; red ink", "removed")
}

func TestRotatedLogKeepsItsReading(t *testing.T) {
	f, keep := newFollower(t, Options{}), Request{Catalog: &Catalog{}}
	f.set("log.csv", "items\nred ink;pen\n")
	f.expect(keep, "pen|red ink", "")
	f.set("log.1.csv", "items\nred ink;pen\n")
	f.set("log.csv", "items\nblue ink\n")
	f.expect(keep, "blue ink", "")
}

func TestLaterFileOverturnsAGuess(t *testing.T) {
	f := newFollower(t, Options{})
	f.set("1.csv", "items\nred ink\n")
	f.expectNotice(Request{}, "ink|red", "set separator")
	f.set("2.csv", "items\nred ink;pen\n")
	f.expect(Request{}, "red ink; pen|red ink", "2.csv shows that")
	f.expect(Request{}, "", "")
	whole, err := f.source.Poll(t.Context(), Request{})
	example{rows: "red ink; pen|red ink"}.check(t, whole.Batch, err)
}

func TestGroupInTwoPartitions(t *testing.T) {
	const advice = "has rows under shop=A and under shop=B, which were joined; if they are two groups, set group: [shop, cart]"
	f := newFollower(t, Options{})
	f.set("shop=A/p.csv", "cart,item\n1,ink\n1,pen\n")
	f.expectNotice(Request{Partial: true}, "ink|pen =1", "")
	f.set("shop=B/p.csv", "cart,item\n1,nib\n")
	f.expectNotice(Request{Partial: true}, "nib =1", advice)
	batch, err := Read(t.Context(), f.folder, Options{})
	example{rows: "ink|nib|pen =1", notice: advice}.check(t, batch, err)
	f.source, f.cursor = sourceAt(t, f.folder, Options{Group: "shop", GroupAlso: []string{"cart"}}), nil
	f.expectNotice(Request{}, "ink|pen =A/1; nib =B/1", "")
}

// releasedCursor is what the first release stores for a file that it has read to the end.
func (f *follower) releasedCursor(name string, layout uint32) {
	file, err := f.source.files.Stat(f.t.Context(), f.folder+"/"+name)
	if err != nil {
		f.t.Fatal(err)
	}
	c, _ := parseCursor(f.cursor)
	if c.Files == nil {
		c.Files = map[string]fileCheckpoint{}
	}
	c.Files[name] = fileCheckpoint{Size: file.Size, Version: file.Version, Offset: file.Size, Layout: layout}
	f.cursor, _ = json.Marshal(c)
}

func TestReleasedCursorIsBroughtIntoLine(t *testing.T) {
	const spacedGroups, whole = 108940197, 0 // the first release's fingerprints
	const differs = "differently from the one that wrote the lake"
	for _, c := range []struct {
		file, content string
		layout        uint32
		rows, restart string
	}{
		{"a.txt", "ink pen\n", spacedGroups, "", ""},
		{"a.txt", "ink|pen\n", spacedGroups, "ink|pen", differs},
		{"a.adjlist", "k l m\n", spacedGroups, "k|l; k|m", differs},
		{"a.txt.gz", gzipped(t, "ink,pen\n"), whole, "", ""},
		{"a.txt.gz", gzipped(t, "ink|pen\n"), whole, "ink|pen", differs},
		{"a.csv", "Cart No,Item\n1,red ink\n1,pen\n", whole, "", ""},
		{"a.tsv", "Cart ID\tItem\n1\tred ink\n1\tpen\n", whole, "pen|red ink =1", differs},
		{"a.json", `[{"authors":"Mo Kay;Per Lund"}]`, whole, "", ""},
		{"a.json", `[{"authors":"Mo Kay and Per Lund"}]`, whole, "Mo Kay|Per Lund", differs},
	} {
		f := newFollower(t, Options{})
		f.set(c.file, c.content)
		f.releasedCursor(c.file, c.layout)
		f.expect(Request{}, c.rows, c.restart)
		f.expect(Request{}, "", "")
	}

	f := newFollower(t, Options{})
	f.set("edges.csv", "Source,Target\n1,2\n")
	f.set("nodes.csv", "Id,Label\n1,Kim\n2,Lou\n")
	f.releasedCursor("nodes.csv", whole)
	if arrival, err := f.poll(Request{}); err != nil || !strings.Contains(arrival.Restart, "leaves out nodes.csv") {
		t.Errorf("got the restart %q, %v", arrival.Restart, err)
	}

	f = newFollower(t, Options{})
	f.set("a.txt", "ink|pen\n")
	f.set("b.txt", "nib|pad\n")
	f.releasedCursor("a.txt", spacedGroups)
	f.releasedCursor("b.txt", spacedGroups)
	f.remove("b.txt")
	if _, err := f.poll(Request{Catalog: &Catalog{}}); err == nil || !strings.Contains(err.Error(), "two readings") {
		t.Errorf("a history that begins with misread rows gave the error %v", err)
	}
}
