package formats

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

func gzipped(t testing.TB, text string) string {
	t.Helper()
	var file bytes.Buffer
	writer := gzip.NewWriter(&file)
	if _, err := writer.Write([]byte(text)); errors.Join(err, writer.Close()) != nil {
		t.Fatal(err)
	}
	return file.String()
}

func zstdPacked(t testing.TB, text string) string {
	t.Helper()
	writer, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	return string(writer.EncodeAll([]byte(text), nil))
}

// textSamples holds the same two interactions in every format that is text.
func textSamples() map[string]string {
	return map[string]string{
		"groups.txt": "# two pairs\nZoë Bo\nBo Cy\n",
		"g.edges":    "% sym\nZoë Bo 1\nBo Cy 1\n",
		"list.csv":   "members,note\nZoë;Bo,\"a\nb\"\nBo;Cy,\n",
		"long.tsv":   "order\titem\n1\tZoë\n2\tBo\n1\tBo\n2\tCy\n",
		"rows.jsonl": `{"members":["Zoë","Bo"]}` + "\n" + `{"members":["Bo","Cy"]}` + "\n",
		"rows.json":  "[\n[\"Zoë\",\"Bo\"],\n[\"Bo\",\"Cy\"]\n]\n",
		"hif.json":   "{\n" + `"incidences":[{"edge":1,"node":"Zoë"},{"edge":1,"node":"Bo"},{"edge":2,"node":"Bo"},{"edge":2,"node":"Cy"}]` + "\n}\n",
		"graph.xml":  graphML("", `<node id="Zoë"/><node id="Bo"/><node id="Cy"/>`+"\n"+`<edge source="Zoë" target="Bo"/><edge source="Bo" target="Cy"/>`),
		"graph.net":  "*Vertices 3\n1 \"Zoë\"\n2 Bo\n3 Cy\n*Edges\n1 2\n2 3\n",
		"g.adjlist":  "Zoë Bo\nBo Cy\nCy\n",
		"links.json": `{"nodes":[{"id":"Zoë"},{"id":"Bo"},{"id":"Cy"}],` + "\n" + `"links":[{"source":"Zoë","target":"Bo"},{"source":"Bo","target":"Cy"}]}` + "\n",
		"names.json": `{"x":["Zoë","Bo"],` + "\n" + `"y":["Bo","Cy"]}` + "\n",
		"graph.txt":  "graph [\nnode [ id 1 label \"Zoë\" ]\nnode [ id 2 label \"Bo\" ]\nnode [ id 3 label \"Cy\" ]\nedge [ source 1 target 2 ]\nedge [ source 2 target 3 ]\n]\n",
	}
}

func TestEveryWayOfSavingGivesTheSameRows(t *testing.T) {
	encoded := func(to encoding.Encoding) func(string) string {
		return func(text string) string {
			text, _ = to.NewEncoder().String(text)
			return text
		}
	}
	ways := map[string]func(string) string{
		"clean":           strings.Clone,
		"byte-order mark": encoded(unicode.UTF8BOM),
		"UTF-16":          encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"unmarked UTF-16": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252":    encoded(charmap.Windows1252),
		"decomposed":      norm.NFD.String,
		"CRLF":            strings.NewReplacer("\n", "\r\n").Replace,
		"CR":              strings.NewReplacer("\n", "\r").Replace,
		"blank lines":     func(text string) string { return "\n" + strings.ReplaceAll(text, "\n", "\n \n") },
		"no last newline": strings.TrimSpace,
		"gzip":            func(text string) string { return gzipped(t, text[:9]) + gzipped(t, text[9:]) },
		"zstd":            func(text string) string { return zstdPacked(t, utf8BOM+text) },
	}
	for name, sample := range textSamples() {
		for choice, save := range ways {
			t.Run(name+"/"+choice, func(t *testing.T) {
				batch, err := readNamed(t, name, save(sample), Options{})
				if err != nil {
					t.Fatal(err)
				}
				rows := rowsOf(t, batch)
				for i := range rows {
					rows[i], _, _ = strings.Cut(rows[i], " =")
				}
				if !slices.Equal(rows, []string{"Bo|Zoë", "Bo|Cy"}) {
					t.Errorf("got %q", rows)
				}
			})
		}
	}
}

func TestLimits(t *testing.T) {
	skipIfShort(t)
	packed := gzipped(t, "a b\nb c\n")
	var crowd strings.Builder
	for i := range limits.GroupSize + 1 {
		crowd.WriteString(strconv.Itoa(i) + " ")
	}
	checkExamples(t, map[string]example{
		"a long first line": {content: strings.Repeat("a ", limits.LineBytes/2+10), fails: "longer than the limit of 16 MiB"},
		"a long later line": {content: "a b\n" + strings.Repeat("1 ", limits.LineBytes/2+10) + "\n", fails: "input.txt:2: the line is longer"},
		"a long name":       {content: "a " + strings.Repeat("b", limits.LabelBytes+1), fails: "limit of 64 KiB"},
		"a large group":     {content: "a b\n" + crowd.String(), fails: "input.txt:2: a group of 1000001 is past the limit"},
		"nested JSON":       {content: `{"incidences":[],"metadata":` + strings.Repeat("[", limits.Nesting+1), fails: "nested past the limit"},
		"nested GML":        {content: "graph [ " + strings.Repeat("a [ ", limits.Nesting+1), fails: "nested past the limit"},
		"cut gzip":          {content: packed[:len(packed)-5], fails: "cut short"},
	})
}

func TestUnpackingStopsAtTheLimit(t *testing.T) {
	skipIfShort(t)
	piece := strings.Repeat("a b\n", 1<<20)
	for name, pack := range map[string]func(testing.TB, string) string{"gzip": gzipped, "zstd": zstdPacked} {
		content := strings.Repeat(pack(t, piece), 500) // 2 GiB
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readNamed(t, "packed", content, Options{})
		runtime.ReadMemStats(&after)
		if err == nil || !strings.Contains(err.Error(), "unpacks to more than 128 MiB") {
			t.Errorf("%s: got the error %v", name, err)
		}
		if spent := after.TotalAlloc - before.TotalAlloc; spent > limits.UnpackAllowance*3/2 {
			t.Errorf("%s: refusing took %d MiB", name, spent>>20)
		}
	}
}

func TestOnlyFilesHeldWholeCountAgainstMemory(t *testing.T) {
	lines := strings.Repeat("a b\n", 1<<18)
	for content, refused := range map[string]bool{lines: false, gzipped(t, lines): false, "graph [ ]" + strings.Repeat(" ", len(lines)): true} {
		_, err := sourceAt(t, write(t, "input", content), Options{}).Poll(t.Context(), Request{Memory: int64(len(lines))})
		if (err != nil) != refused || refused && !strings.Contains(err.Error(), "raise --memory") {
			t.Errorf("%q: got the error %v", content[:8], err)
		}
	}
}
