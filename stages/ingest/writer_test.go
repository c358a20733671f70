package ingest

import (
	"slices"
	"testing"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/schemas"
)

// Pieces lie within a span, end with one and straddle several.
func TestEachRowGetsTheOriginOfItsSpan(t *testing.T) {
	var spans []formats.Span
	var want, got []int64
	for i, rows := range []int{0, 13, 3, 12, 1, 0, 1, 17} {
		spans = append(spans, formats.Span{Origin: int64(i + 1), Rows: rows, Partial: i%2 == 1})
		want = append(want, slices.Repeat([]int64{int64(i + 1)}, rows)...)
	}
	origins := originColumns{spans: spans, placeOf: filePlace}
	for rows := range slices.Chunk(want, 4) {
		piece := schemas.NewTable(schemas.Interactions())
		piece.Labels = []string{"a"}
		for range rows {
			group{members: []uint32{0}, weight: 1}.appendTo(piece, groupName{name: "g"})
		}
		kept := origins.addTo(piece)
		if err := kept.Check(); err != nil {
			t.Fatal(err)
		}
		for row := range kept.Len() {
			number := originAt(kept, row).number
			if partial := kept.Column("partial").Bools[row]; partial != (number%2 == 0) {
				t.Errorf("a row of origin %d has partial %t", number, partial)
			}
			got = append(got, number)
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %d\nwant %d", got, want)
	}
}
