package report

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

func TestIndexHasTheStrongestGroupsOfEachName(t *testing.T) {
	index := reportOf(t, commitTables(t, tableOf(windowed(schemas.Trussness()),
		[]any{"ab", 2, 9, 0, 3, 0}, []any{"ac", 2, 4, 0, 4, 60}, []any{"ad", 2, 5, 0, 4, 0}, []any{"abc", 3, 1, 0, 1, 60},
	))).Indexes[0]
	var got []string
	for _, group := range index.Groups {
		names := ""
		for _, member := range group[2:] {
			names += index.Names[member]
		}
		got = append(got, fmt.Sprint(names, " ", group[0], " ", index.Places[group[1]]))
	}
	want := []string{"abc 1 window 60", "ad 4 window 0", "da 4 window 0", "cab 1 window 60", "ca 4 window 60", "bac 1 window 60", "ba 3 window 0"}
	if !slices.Equal(got, want) || index.Note != "" {
		t.Errorf("got %q and the note %q, want %q", got, index.Note, want)
	}
}

func TestIndexOfManyNamesIsSmallAndSaysSo(t *testing.T) {
	rows := schemas.NewTable(schemas.Trussness())
	for v := range uint32(40_000) {
		rows.Labels = append(rows.Labels, fmt.Sprint("name ", v))
		if v%2 == 1 {
			rows.Columns[0].Sets.Append([]uint32{v - 1, v})
			for i, value := range []int64{2, 1, 0, int64(v)} {
				rows.Columns[i+1].Ints = append(rows.Columns[i+1].Ints, value)
			}
		}
	}
	var around strongestGroups
	around.add(batch{Table: rows})
	index := around.index(table{}, indexBytes)
	text, err := json.Marshal(index)
	must(t, err)
	if len(text) > indexBytes*11/10 || index.Names[0] != "name 39998" || !strings.Contains(index.Note, whole(len(index.Groups))+" strongest of 40,000") {
		t.Errorf("%d bytes, from %q, with the note %q", len(text), index.Names[0], index.Note)
	}
}
