package main

import (
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

func (s *simplets) compareAll(paths []string) error {
	names := inputNames(paths)
	var chain []pipeline.StageConfig
	var profiles []string
	for i, prefix := range idPrefixes(names) {
		chain = append(chain, s.chain(prefix, paths[i])...)
		profiles = append(profiles, prefix+"profile")
	}
	chain = append(chain, stage("similarity", "compare", merged(s.compare, s.seed, map[string]any{"names": names}), profiles...))
	if s.format != render.Table {
		return s.print(chain, "similarity")
	}
	return s.collect(chain, func(tables map[string]*schemas.Table) error {
		return s.printTable(similarityMatrix(tables["similarity"], names))
	})
}

// inputNames calls the inputs by their file names without extensions, or by their paths if two
// would be called the same.
func inputNames(paths []string) []string {
	names := make([]string, len(paths))
	for i, path := range paths {
		name := strings.TrimSuffix(strings.TrimSuffix(filepath.Base(path), ".gz"), ".zst")
		names[i] = strings.TrimSuffix(name, filepath.Ext(name))
		if names[i] == "" || slices.Contains(names[:i], names[i]) {
			return paths
		}
	}
	return names
}

// idPrefixes turns names into the starts of stage ids, which are also the names of the lake's tables.
func idPrefixes(names []string) []string {
	const longest = 40
	words := regexp.MustCompile(`[a-z][a-z0-9]*|[0-9]+`)
	prefixes := make([]string, len(names))
	for i, name := range names {
		id := strings.Join(words.FindAllString(strings.ToLower(name), -1), "_")
		prefixes[i] = id[:min(len(id), longest)] + "_"
		if id == "" || id[0] <= '9' || slices.Contains(prefixes[:i], prefixes[i]) {
			prefixes[i] = fmt.Sprintf("input-%d_", i+1)
		}
	}
	return prefixes
}

// similarityMatrix lays a compare stage's rows out with a row for each input and, if they are few, a
// column for each too.
func similarityMatrix(pairs *schemas.Table, names []string) *schemas.Table {
	const mostColumns = 12
	schema := schemas.Schema{Fields: []schemas.Field{
		{Name: "#", Kind: schemas.Int}, {Name: "input", Kind: schemas.Text},
		{Name: "cluster", Kind: schemas.Int}, {Name: "nearest", Kind: schemas.Text}, {Name: "similarity", Kind: schemas.Float},
	}}
	for i := 0; i < len(names) && len(names) <= mostColumns; i++ {
		schema = schema.With(schemas.Field{Name: "to " + strconv.Itoa(i+1), Kind: schemas.Float})
	}
	n := len(names)
	matrix := schemas.NewTable(schema)
	number, input, cluster, nearest, best := &matrix.Columns[0], &matrix.Columns[1], &matrix.Columns[2], &matrix.Columns[3], &matrix.Columns[4]
	number.Ints, input.Texts, cluster.Ints = make([]int64, n), names, make([]int64, n)
	nearest.Texts, best.Floats = make([]string, n), make([]float64, n)
	columns := matrix.Columns[5:]
	for i := range columns {
		columns[i].Floats = make([]float64, n)
	}
	for row, similarity := range pairs.Column("similarity").Floats {
		a, b := slices.Index(names, pairs.Column("a").Texts[row]), slices.Index(names, pairs.Column("b").Texts[row])
		number.Ints[a], cluster.Ints[a] = int64(a+1), pairs.Column("cluster").Ints[row]
		if a != b && (nearest.Texts[a] == "" || similarity > best.Floats[a]) {
			nearest.Texts[a], best.Floats[a] = names[b], similarity
		}
		if b < len(columns) {
			columns[b].Floats[a] = math.Round(100*similarity) / 100
		}
	}
	return matrix
}
