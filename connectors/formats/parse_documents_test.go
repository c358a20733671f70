package formats

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestGML(t *testing.T) {
	const nodes = `Creator "x [" graph [ node [ id 1 label "2" ] node [ id 2 label "Zo&#235; &amp; Co" graphics [ id 9 ] ] `
	checkExamples(t, map[string]example{
		"id is not label": {content: nodes + `edge [ source 1 target 2 ] edge [ source 2 target 1 value 2.5 time 7 ] ]`, rows: "2|Zoë & Co; 2|Zoë & Co @7 *2.5"},
		"isolated":        {content: nodes + `edge [ source 1 target 1 ] ]`, rows: "2; Zoë & Co", notice: "in no edge"},
		"shared label":    {content: `graph [ edge [ source 1 target 2 ] node [ id 1 label "a" ] node [ id 2 label "a" ] ]`, rows: "a #1|a #2", notice: "share a label"},
		"label like that": {content: `graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] node [ id 3 label "a #1" ] node [ id 4 ] ]`, rows: "a #1 #1; a #2; a #1; 4"},
		"unknown node":    {content: nodes + "\nedge [ source 1 target 3 ] ]", fails: `input.txt:2: the edge joins "1" and "3"`},
		"one id twice":    {content: nodes + "node [ id 1 ] ]", fails: "two nodes have the id"},
		"cut short":       {content: nodes + "edge [ source 1 target 2 ]", fails: "cut short"},
	})
}

func TestMatrixMarket(t *testing.T) {
	const banner = "%%MatrixMarket matrix "
	checkExamples(t, map[string]example{
		"symmetric":    {content: banner + "coordinate pattern symmetric\n% note\n3 3 2\n2 1\n3 2\n", rows: "1|2; 2|3"},
		"values":       {content: banner + "coordinate real general\n2 2 2\n1 2 1.250\n2 2 3e0\n", rows: "1|2 *1.25; 2 *3"},
		"not square":   {content: banner + "coordinate pattern general\n1 2 1\n1 1\n", rows: "column:1|row:1", notice: "not square"},
		"dense":        {content: banner + "array real symmetric\n3 3\n0\n2\n0\n0\n1\n0\n", rows: "1|2 *2; 2|3"},
		"negative":     {content: banner + "coordinate real general\n2 2 1\n1 2 -1\n", fails: "input.txt:3: the weight"},
		"cut short":    {content: banner + "coordinate pattern general\n3 3 2\n2 1\n", fails: "promises 2 entries, but there are 1"},
		"out of range": {content: banner + "coordinate pattern general\n3 3 1\n0 1\n", fails: "not within rows 1 to 3"},
		"sizes noted":  {content: banner + "coordinate pattern general\n% 3 3 2\n2 1\n3 2\n", rows: "1|2; 2|3"},
		"KONECT's way": {content: banner + "coordinate integer general\n% 2 1 4\n1 4 5\n1 2 1\n", rows: "column:4|row:1 *5; column:2|row:1"},
		"sizes twice":  {content: banner + "coordinate pattern general\n% 2 2 1\n2 2 1\n2 1\n", rows: "1|2"},
		"noted, short": {content: banner + "coordinate pattern general\n% 5 5 4\n2 1\n", fails: "--input-format edges"},
		"no size line": {file: "g.mtx", content: "1 2\n", fails: "not the size line"},
	})
}

func TestHIF(t *testing.T) {
	const pair = `"incidences":[{"edge":"e","node":"a"},{"edge":"f","node":"c"},{"edge":"e","node":8}]`
	checkExamples(t, map[string]example{
		"edges":             {content: `{` + pair + `,"edges":[{"edge":"e","weight":2,"attrs":{"timestamp":"1970-01-02"}}]}`, rows: "8|a @86400 *2 =e; c =f"},
		"isolated":          {content: `{"nodes":[{"node":"z"},{"node":"a"}],` + pair + `}`, rows: "8|a =e; c =f; z", notice: "in no edge"},
		"empty edge":        {content: `{` + pair + `,"edges":[{"edge":"g"}]}`, rows: "8|a =e; c =f", notice: "1 edge with no nodes"},
		"number and string": {content: `{"nodes":[{"node":"8"}],` + pair + `}`, rows: "8|a =e; c =f", notice: `as 8 and "8"`},
		"bare NaN":          {content: `{"metadata":{"a":NaN,"b":-Infinity},"type":"asc",` + pair + `}`, rows: "8|a =e; c =f", notice: `"type" was read`},
		"XGI":               {content: `{"hypergraph-data":{},"node-data":{"1":{},"3":{}},"edge-data":{"0":{"timestamp":5}},"edge-dict":{"0":["1","2"]}}`, rows: "1|2 @5 =0; 3"},
		"a bad weight":      {content: `{` + pair + ",\n" + `"edges":[{"edge":"e","weight":0}]}`, fails: "input.txt:2: the weight"},
		"a skipped entry":   {content: `{"incidences":[{"edge":1},{"edge":1,"node":2}]}`, options: Options{SkipBadRows: true}, rows: "2 =1"},
		"cut short":         {content: `{` + pair[:40], fails: "cut short"},
		"bad syntax":        {content: "{\n\"incidences\": [\n{'edge': 1}]}", fails: "input.txt:3: this is not valid JSON"},
	})
}

func TestBenson(t *testing.T) {
	whole := []string{"d-nverts.txt", "2\n3\n", "d-simplices.txt", "1\n2\n3\n2\n1\n"}
	for name, c := range map[string]struct {
		files []string
		path  string
		example
	}{
		"ids":            {example: example{rows: "1|2; 1|2|3"}},
		"by one file":    {files: []string{"e-nverts.txt", "1\n", "e-simplices.txt", "9\n"}, path: "d-simplices.txt", example: example{rows: "1|2; 1|2|3"}},
		"times":          {files: []string{"d-times.txt", "9223372036854775807\r\n-4", "README.txt", "About"}, example: example{rows: "1|2 @9223372036854775807; 1|2|3 @-4"}},
		"labels":         {files: []string{"d-node-labels.txt", "3 c\n1 vitamin a\n2 b\n4 unused\n"}, example: example{rows: "b|vitamin a; b|c|vitamin a"}},
		"sparse ids":     {files: []string{"d-simplices.txt", "1\n900\n0\n900\n1\n", "d-node-labels.txt", "900\tfar\n1 a\n0\n"}, example: example{rows: "a|far; 0|a|far"}},
		"labels alone":   {files: []string{"d-node-labels.txt", "x\ny z\nw\n"}, example: example{rows: "x|y z; w|x|y z"}},
		"a shared label": {files: []string{"d-node-labels.txt", "1 a\n2 a\n3 c\n"}, example: example{rows: "a #1|a #2; a #1|a #2|c", notice: "share a label"}},
		"names":          {files: []string{"d-simplex-labels.txt", "p\nq\n"}, example: example{rows: "1|2 =p; 1|2|3 =q"}},
		"an unnamed id":  {files: []string{"d-node-labels.txt", "1 a\n2 b\n"}, example: example{fails: "d-simplices.txt:3: the node-labels file does not name the vertex 3"}},
		"short members":  {files: []string{"d-simplices.txt", "1\n2\n"}, example: example{fails: "add up to 5"}},
		"short times":    {files: []string{"d-times.txt", "1\n"}, example: example{fails: "1 times for the 2 groups"}},
		"not a number":   {files: []string{"d-nverts.txt", "2\nx\n"}, example: example{fails: `d-nverts.txt:2: "x" is not a whole number`}},
		"a missing part": {files: []string{"e-nverts.txt", "1\n"}, example: example{fails: "e-simplices.txt is missing"}},
	} {
		t.Run(name, func(t *testing.T) {
			batch, err := Read(t.Context(), filepath.Join(write(t, append(whole[:4:4], c.files...)...), c.path), Options{})
			c.check(t, batch, err)
		})
	}
}

func TestFoldersAndPatterns(t *testing.T) {
	folder := write(t,
		"in/a.txt", "a b\n", "in/deep/b.csv", "from,to\nc,d\n", "in/.hidden", "x\n", "in/.git/config", "x\n", "in/_SUCCESS", "x\n",
		"in/README.md", "x\n", "in/c.txt.part", "x\n", "in/lake/_commits/1.json", "{}", "in/lake/t/epoch=1/part-0.txt", "x\n",
		"hive/date=1970-01-02/p.csv", "order,item\n1,x\n", "hive/date=1970-01-03/p.csv", "order,item\n2,z\n1,y\n",
		"odd[1].txt", "o p\n", "delta/_delta_log/0.json", "{}")
	for path, want := range map[string]example{
		"in":          {rows: "a|b; c|d"},
		"in/*.txt":    {rows: "a|b"},
		"in/**/*.txt": {rows: "a|b"},
		"in/**/*.csv": {rows: "c|d"},
		"in/de*":      {rows: "c|d"},
		"odd[1].txt":  {rows: "o|p"},
		"hive":        {rows: "x|y @86400 =1; z @172800 =2"},
		"in/*.tsv":    {fails: "no file matches"},
		"in/A.csv":    {fails: "no such file or folder; did you mean"},
		"in/lake":     {fails: "is a lake"},
		"delta":       {fails: "Delta table"},
	} {
		t.Run(path, func(t *testing.T) {
			batch, err := Read(t.Context(), filepath.Join(folder, path), Options{})
			want.check(t, batch, err)
		})
	}
}

// A data set is parsed a chunk at a time and its rows are made in place, so this one is long and
// has rows that shrink or go.
func TestLongBensonSetInEachSpelling(t *testing.T) {
	var sizes, members, times strings.Builder
	var want []string
	for i := range 20_000 {
		fmt.Fprintln(&times, 1000+i)
		if i%7 == 0 {
			fmt.Fprintln(&sizes, 0)
			continue
		}
		fmt.Fprintln(&sizes, 3)
		fmt.Fprintf(&members, "%d\n%d\n%[1]d\n", 200_000+i, 100_000+i)
		want = append(want, fmt.Sprintf("%d|%d @%d", 100_000+i, 200_000+i, 1000+i))
	}
	for name, spell := range map[string]func(string) string{
		"CRLF": strings.NewReplacer("\n", "\r\n").Replace,
		"CR":   strings.NewReplacer("\n", "\r").Replace,
		"gzip": func(text string) string { return gzipped(t, utf8BOM+text) },
		"UTF-16": func(text string) string {
			return "\xff\xfe" + strings.Join(strings.Split(text, ""), "\x00") + "\x00"
		},
	} {
		folder := write(t, "a.txt", "x y\n", "d-nverts.txt", spell(sizes.String()), "d-simplices.txt", spell(members.String()), "d-times.txt", spell(times.String()))
		for path, want := range map[string][]string{"d-nverts.txt": want, "": append([]string{"x|y"}, want...)} {
			batch, err := Read(t.Context(), filepath.Join(folder, path), Options{})
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			if got := rowsOf(t, batch); !slices.Equal(got, want) {
				t.Errorf("%s, %q: got %d rows that end in %q, want %d", name, path, len(got), got[len(got)-1], len(want))
			}
		}
	}
	packed := gzipped(t, members.String())
	folder := write(t, "d-nverts.txt", sizes.String(), "d-simplices.txt.gz", packed[:len(packed)/2])
	batch, err := Read(t.Context(), folder, Options{})
	example{fails: "d-simplices.txt.gz: the compressed file is damaged or cut short"}.check(t, batch, err)
}
