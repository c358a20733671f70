package report

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"

	"github.com/joistflow/joist/schemas"
)

func TestEveryChartIsAWellFormedFile(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 0))
	var tables []*schemas.Table
	for _, schema := range knownSchemas() {
		rows := randomTable(random, schema, 20, 30)
		for v := range rows.Labels {
			rows.Labels[v] = "\uffff\x01]]>" + rows.Labels[v]
		}
		tables = append(tables, rows)
	}
	files, err := reportOf(t, commitTables(t, tables...)).Figures()
	must(t, err)
	var names []string
	for _, file := range files {
		if slices.Contains(names, file.Name) || !regexp.MustCompile(`^[a-z0-9-]+\.svg$`).MatchString(file.Name) {
			t.Errorf("the name %q is taken or unsafe", file.Name)
		}
		names = append(names, file.Name)
		for decoder := xml.NewDecoder(bytes.NewReader(file.Contents)); ; {
			token, err := decoder.Token()
			if errors.Is(err, io.EOF) {
				break
			}
			if element, starts := token.(xml.StartElement); err != nil || starts && (element.Name.Space != "http://www.w3.org/2000/svg" || element.Name.Local == "img") {
				t.Fatalf("%s: %v, %v", file.Name, token, err)
			}
		}
	}
	for _, want := range []string{"levels-truss-sizes-by-level.svg", "counts-simplet-counts.svg", "communities-top-communities-of-pairs.svg", "pipeline.svg"} {
		if !slices.Contains(names, want) {
			t.Errorf("there is no %s among %q", want, names)
		}
	}
}
