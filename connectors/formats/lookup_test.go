package formats

import (
	"fmt"
	"strings"
	"testing"
)

func TestLookupInEveryForm(t *testing.T) {
	type person struct {
		Name string `parquet:"name"`
		Team *int64 `parquet:"team,optional"`
	}
	const plain = "name,team\nZoe\u0308,1\nLou,\n"
	for name, content := range map[string]string{
		"CSV":        plain,
		"compressed": gzipped(t, plain),
		"a title":    "Staff list,\n,\n" + plain,
		"remarks":    "# Made on Monday\n# by: one, two, three\n" + plain,
		"sep=":       "sep=;\n" + strings.ReplaceAll(plain, ",", ";"),
		"spaces":     "\nname team\nZo\xeb 1\nLou \"\"\n",
		"a workbook": writeWorkbook(t, [][]any{{"name", "team"}, {"Zoe\u0308", 1}, {"Lou"}}),
		"Parquet":    writeParquet(t, []person{{"Zoe\u0308", new(int64(1))}, {"Lou", nil}}),
	} {
		lookup, err := DecodeLookup(t.Context(), []byte(content), Options{})
		got := fmt.Sprintf("%q", lookup.Columns)
		for _, row := range lookup.Rows {
			got += fmt.Sprintf("%q", row.Cells)
		}
		if want := `["name" "team"]["Zoë" "1"]["Lou" ""]`; err != nil || got != want {
			t.Errorf("%s: got %s, %v; want %s", name, got, err, want)
		}
	}
}

func TestBadLookups(t *testing.T) {
	for content, want := range map[string]string{
		"name,team\nKim,1,2\n":            "line 2: the row has 3 fields",
		"name,team\nKim\x00,1\n":          "line 2: a name holds a zero byte",
		"name,team\n\"Kim,1\n":            "line 2",
		"name,team\n\xc8\xe2\xe0\xed,1\n": "set encoding",
	} {
		if _, err := DecodeLookup(t.Context(), []byte(content), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", content, err, want)
		}
	}
}
