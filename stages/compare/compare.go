// Package compare is the stage that finds which data sets have similar profiles.
//
// Similarity is the cosine of two profiles, and package significance clusters them with a seeded
// generator. Time and output are quadratic in the number of profiles, which is limited to 5,000.
package compare

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/significance"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// maxProfiles keeps the table, which has a row for every pair, to 25 million rows.
const maxProfiles = 5000

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "compare",
		Summary: "Give the similarity of every two profiles, and cluster them.",
		Doc: "`from` lists any number of `profile` stages. A profile that is cut into windows or partitions counts as one " +
			"for each, named as in `mail window=3` or `orders partition=north`.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Profiles().Name}, Repeats: true}},
		Options: []pipeline.Option{
			{Name: "clusters", Kind: pipeline.Int, Min: new(1.0),
				Doc: "How many clusters to form; if not given, the number with the best silhouette."},
			{Name: "names", Kind: pipeline.List, Doc: "What to call the inputs, in the order of `from`; their ids if not given."},
			{Name: "seed", Kind: pipeline.Int, Default: "1", Doc: "The same seed gives the same clusters."},
		},
		Output: schemas.Similarities(),
		New:    newStage,
	}
}

type stage struct {
	inputs   []source
	clusters int
	seed     uint64
}

type source struct {
	name       string
	partitions []string
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	s := stage{clusters: node.Int("clusters"), seed: uint64(node.Int("seed"))}
	names := node.List("names")
	if node.Has("names") && len(names) != len(node.Inputs) {
		return pipeline.Stage{}, node.Errorf("names", "names has %d entries but from has %d", len(names), len(node.Inputs))
	}
	var gathers []string
	for i, input := range node.Inputs {
		if first := node.Inputs[0]; sizeOf(input) != sizeOf(first) {
			return pipeline.Stage{}, node.Errorf("from", "%s has simplets of size %d but %s of size %d; make them equal",
				first.ID, sizeOf(first), input.ID, sizeOf(input))
		}
		if !node.Has("names") {
			names = append(names, input.ID)
		}
		if slices.Contains(names[:i], names[i]) {
			return pipeline.Stage{}, node.Errorf("names", "two inputs are called %q; give each its own name", names[i])
		}
		s.inputs = append(s.inputs, source{names[i], input.Partitions()})
		gathers = append(gathers, input.Partitions()...)
	}
	slices.Sort(gathers)
	// The ids are in the rows, so renaming an input must recompute them.
	return pipeline.Stage{Run: s.run, Gathers: slices.Compact(gathers), Variant: variant(names)}, nil
}

// variant is part of the stage's stored fingerprint, so its encoding is fixed: ["a" "b"].
func variant(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return "[" + strings.Join(quoted, " ") + "]"
}

// sizeOf is the size of the simplets behind a profile.
func sizeOf(profile *pipeline.Node) int {
	if len(profile.Inputs) == 0 {
		return 0
	}
	return stageutil.SimpletSize(profile.Inputs[0])
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	if err := checkSize(job); err != nil {
		return err
	}
	names, profiles, err := s.read(job)
	if err != nil {
		return err
	}
	if s.clusters > len(names) {
		job.Noticef("clusters is %d, but there are only %d profiles", s.clusters, len(names))
	}
	products, err := significance.NewProducts(ctx, parallel.Pool(job.Resources), profiles)
	if err != nil {
		return err
	}
	clusters, err := products.Clusters(ctx, s.clusters, rand.New(rand.NewPCG(s.seed, 0)))
	if err != nil {
		return err
	}
	for i, name := range names {
		if products[i][i] == 0 {
			job.Noticef("the profile of %q is all zeros, so it is like no other", name)
		}
		if err := job.Emit(ctx, similarities(names, products, i, clusters[i])); err != nil {
			return err
		}
	}
	return nil
}

func checkSize(job *pipeline.Job) error {
	profiles, rows := 0, 0
	for _, input := range job.Inputs {
		profiles, rows = profiles+len(input.Parts()), rows+input.Len()
	}
	if profiles > maxProfiles {
		return fmt.Errorf("%d profiles are too many to compare in pairs, the most is %d: use longer windows", profiles, maxProfiles)
	}
	const pairBytes = 11 // its product, and room for the rows that pass through the bus while all products are held
	if err := job.Reserve(float64(pairBytes*profiles*profiles + stageutil.SimpletBytes*rows)); err != nil {
		return fmt.Errorf("%d profiles are %w, or use longer windows", profiles, err)
	}
	return nil
}

// similarities compares profile i with every profile, the nearest first.
func similarities(names []string, products significance.Products, i, cluster int) *schemas.Table {
	nearest := make([]int, len(names))
	for j := range nearest {
		nearest[j] = j
	}
	slices.SortStableFunc(nearest, func(x, y int) int { return cmp.Compare(products.Cosine(i, y), products.Cosine(i, x)) })
	rows := schemas.NewTable(schemas.Similarities())
	rows.Column("a").Texts = slices.Repeat(names[i:i+1], len(names))
	rows.Column("cluster").Ints = slices.Repeat([]int64{int64(cluster + 1)}, len(names))
	b, similarity := rows.Column("b"), rows.Column("similarity")
	for _, j := range nearest {
		b.Texts, similarity.Floats = append(b.Texts, names[j]), append(similarity.Floats, products.Cosine(i, j))
	}
	return rows
}

// read returns a profile for each input, or for each of its partitions if it has any.
func (s stage) read(job *pipeline.Job) (names []string, profiles []map[string]float64, err error) {
	for i, input := range s.inputs {
		parts := job.Inputs[i : i+1]
		if len(input.partitions) > 0 {
			parts = job.Inputs[i].Parts()
		}
		for _, part := range parts {
			profile, err := stageutil.ReadBySimplet(part, "profile")
			if err != nil {
				return nil, nil, err
			}
			name := input.name
			for _, column := range input.partitions {
				value, _ := part.PartitionText(column)
				name += " " + column + "=" + value
			}
			names = append(names, name)
			profiles = append(profiles, profile)
		}
	}
	return names, profiles, nil
}
