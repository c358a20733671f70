package formats

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// checkBatch checks what every batch promises, whatever the input.
func checkBatch(t *testing.T, batch Batch) {
	table := batch.Rows.Table()
	if err := table.Check(); err != nil {
		t.Fatal(err)
	}
	if err := batch.Rejects.Check(); err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for _, label := range batch.Rows.Labels {
		if label == "" || seen[label] || !utf8.ValidString(label) || strings.TrimSpace(label) != label {
			t.Fatalf("the label %q is empty, repeated or unclean", label)
		}
		seen[label] = true
	}
	for row := range batch.Rows.Len() {
		set := table.Column("members").Sets.At(row)
		if len(set) == 0 || !slices.IsSorted(set) || int(set[len(set)-1]) >= len(seen) || len(slices.Compact(slices.Clone(set))) < len(set) {
			t.Fatalf("row %d has the members %v of %d", row, set, len(seen))
		}
		if weight := table.Column("weight").Floats[row]; !(weight > 0) {
			t.Fatalf("row %d has the weight %g", row, weight)
		}
	}
}

// fuzzFile reads any bytes as a file of the given name and format, with and without skipping rows.
func fuzzFile(f *testing.F, name, format string, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed), true)
	}
	f.Fuzz(func(t *testing.T, data []byte, skip bool) {
		files := inputfs.NewPipe(func() (io.Reader, error) { return bytes.NewReader(data), nil })
		source := &Source{files: files, path: name, options: Options{Format: format, SkipBadRows: skip}}
		arrival, err := source.Poll(t.Context(), Request{})
		batch := arrival.Batch
		if err == nil {
			checkBatch(t, batch)
		} else if !strings.HasPrefix(err.Error(), name) {
			t.Fatalf("the error does not name the file: %v", err)
		}
	})
}

func FuzzAnyFile(f *testing.F) {
	seeds := []string{"1 2 3\n07 \"a b\";c\r", "\xff\xfea\x00 \x00b\x00", gzipped(f, "a b\n"), zstdPacked(f, "a b\n")}
	for _, sample := range textSamples() {
		seeds = append(seeds, sample)
	}
	fuzzFile(f, "input", "auto", seeds...)
}

func FuzzGroups(f *testing.F) {
	fuzzFile(f, "input", "groups", "1 2 3\n07 \"a \"\"b\";c\r# d\n", "a b\tc\n")
}

func FuzzEdges(f *testing.F) {
	fuzzFile(f, "input", "edges", "% bip\n1 2 1,5 2024-03-25\n", "from to time\na b 5\n", "a b {'weight': 2}\n")
}

func FuzzCSV(f *testing.F) {
	fuzzFile(f, "input.csv", "auto", textSamples()["list.csv"], "Title\n\nsep=;\norder;item;date;weight\n1.0;7.0;25/03/2024 1:05 PM;1.234,5\n",
		"from,to,cc\na,\"b; c\",\n", ",e1,e2\nk,1,0\nl,1,1\n", "No,Items\n1,a,b\n2,c,d\n", "a::b\nb::c\n", "date,time,authors\n2024-03-25,14:30,Mo Kay and Per Lund\n",
		"tags\n\"['a', \"\"b\\n\"\"]\"\n<c><d>\n")
}

func FuzzJSON(f *testing.F) {
	fuzzFile(f, "input.json", "table", textSamples()["rows.jsonl"], textSamples()["rows.json"], `{"order":1.0,"item":"\u00e9","time":NaN}`)
}

func FuzzHIF(f *testing.F) {
	fuzzFile(f, "input", "hif", textSamples()["hif.json"], `{"nodes":[{"node":"8"}],"edges":[{"edge":1,"weight":2,"attrs":{"time":5}}],"incidences":[]}`,
		`{"node-data":{"1":{}},"edge-data":{"0":{"weight":NaN}},"edge-dict":{"0":[1,"2"]}}`)
}

func FuzzGML(f *testing.F) {
	fuzzFile(f, "input", "gml", textSamples()["graph.txt"], `graph [ node [ id 1 label "&amp;" x [ y 1 ] ] edge [ source 1 target 1 value 2 ] ]`)
}

func FuzzMatrixMarket(f *testing.F) {
	fuzzFile(f, "input", "mtx", "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 0.5\n", "%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n")
}

func FuzzGraphML(f *testing.F) {
	fuzzFile(f, "input", "graphml", textSamples()["graph.xml"],
		graphML(`<key id="w" attr.name="weight"><default>2</default></key>`, `<node id="a"><data key="label">b</data><graph/></node><hyperedge><endpoint node="a"/></hyperedge>`))
}

func FuzzPajek(f *testing.F) {
	fuzzFile(f, "input", "pajek", textSamples()["graph.net"], "*Vertices 3 1\n*Matrix\n1 0\n*Arcslist\n1 2 3\n*Partition\n*Vertices 3\n1\n")
}

func FuzzMETIS(f *testing.F) {
	fuzzFile(f, "input", "metis", "3 1\n2\n1\n\n", "2 1 111 2\n1 1 1 2 5\n1 1 1 1 5\n")
}

func FuzzHMETIS(f *testing.F) {
	fuzzFile(f, "input", "hmetis", "2 4\n1 2\n2 3\n", "1 2 11\n5 1 2\n1\n1\n")
}

func FuzzAdjacency(f *testing.F) {
	fuzzFile(f, "input", "adjlist", "a b c\nd\n", "a: b, c\n", "1 2,5 3,0.5\n2\n", "a 1\nb {'weight': 2}\n", `{"a":["b",1],"b":[]}`)
}

func FuzzNodeLink(f *testing.F) {
	fuzzFile(f, "input", "node-link", textSamples()["links.json"], `{"graph":{"nodes":{"a":{}},"hyperedges":[{"nodes":["a",[1,2]]},["a"]]}}`, `{"nodes":[1,2],"edges":[[1,2,0.5]]}`, `{"nodes":[{},{"id":1}],"adjacency":[[{"id":1}]]}`)
}

func FuzzJSONShapes(f *testing.F) {
	fuzzFile(f, "input.json", "auto", `{"a":{"b":[{"authors":[{"id":1},{"id":"x"}]}]}}`, `{"x":["y"],"y":["x"]}`, `{"x":{"tags":[1]},"y":{"tags":[2]}}`,
		`{"from":{"0":1,"1":2},"to":[2,3]}`, `{"columns":["from","to"],"data":[[1,2]]}`, `[{"_source":{"tags":["a"]}}]`)
}

func FuzzMail(f *testing.F) {
	fuzzFile(f, "input", "mbox", "From a Fri Jan  2 00:00:00 1970\nFrom: a at x.org\nTo: \"B\" <b@x>,\n c@x;\nDate: 1 Jan 1970 00:00 EST\n\nbody\n")
}

// Changing the bytes of an archive only breaks its checksums, so this changes the XML within one.
func FuzzSheet(f *testing.F) {
	f.Add(`"A-"00`, `<c s="1"><v>7</v></c><c r="C2" t="e"><f/><v>#N/A</v></c>`, "A2:B3")
	f.Fuzz(func(t *testing.T, format, cells, merged string) {
		content := rawWorkbook(t, "", []string{format}, merged, []any{"from", "to"}, []any{cells}, []any{nil, styled(1.5)})
		b := newBuilder(t.Context(), Options{}, 0)
		if _, _, err := b.readWhole("input", []byte(content), false); err != nil && strings.Contains(err.Error(), "runtime error") {
			t.Fatal(err)
		}
	})
}

func FuzzParquet(f *testing.F) {
	fuzzFile(f, "input", "table", fixture(f, "events.parquet"), fixture(f, "events-v2-zstd.parquet"), fixture(f, "deltas.parquet"), fixture(f, "types.parquet"))
}

func FuzzArrow(f *testing.F) {
	var seeds []string
	for _, e := range arrowExamples(f) {
		seeds = append(seeds, e.content)
	}
	fuzzFile(f, "input", "table", seeds...)
}

func FuzzExcel(f *testing.F) {
	fuzzFile(f, "input", "table", writeWorkbook(f, [][]any{{"order", "item"}, {1, "x"}}))
}

func FuzzBenson(f *testing.F) {
	f.Add("2\n1\n", "1\n2\n2\n", "5\n2024-03-25\n", "1 a\n2 a\n")
	f.Fuzz(func(t *testing.T, sizes, members, times, labels string) {
		var files []*bensonFile
		for part, content := range map[string]string{bensonSizes: sizes, bensonMembers: members, bensonTimes: times, bensonLabels: labels} {
			open := func() io.Reader { return strings.NewReader(content) }
			files = append(files, &bensonFile{open(), open, "d-" + part + ".txt", int64(len(content))})
		}
		b := newBuilder(t.Context(), Options{}, 0)
		if b.readBenson(t.Context(), files) == nil {
			batch, err := b.finish()
			if err != nil {
				t.Fatal(err)
			}
			checkBatch(t, batch)
		}
	})
}

func FuzzMessage(f *testing.F) {
	for _, seed := range []string{`{"members":["a"],"time":"01/02/2024"}`, `[{"order":1,"item":"x"}]`, `["a",1]`, arrowExamples(f)["stream"].content} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, payload string) {
		batch := decodeAll(t, Options{}, payload, `["next"]`)
		checkBatch(t, batch)
		if rows := rowsOf(t, batch); len(rows) == 0 || rows[len(rows)-1] != "next" || batch.Rejects.Len() > 0 && len(rows) > 1 {
			t.Fatalf("the message left the rows %q and %d rejects", rows, batch.Rejects.Len())
		}
	})
}

func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2024-03-25T12:00:00Z", "Mon, 25 Mar 2024 05:00:00 -0700 (PDT)", "3/25/24 1:05 PM", "1.234,5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		value, _, err := ParseTime(text)
		if padded, _, paddedErr := ParseTime(" " + text + "\t"); value != padded || (err == nil) != (paddedErr == nil) {
			t.Fatalf("spaces around %q changed %d to %d", text, value, padded)
		}
	})
}
