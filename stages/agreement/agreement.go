// Package agreement is the stage that scores communities against known groups.
//
// Package community gives the normalised mutual information of one clustering. The stage scores one for
// each range of k over which the communities stay the same, and one for the summits. Each costs the members
// of its communities, and any change recomputes them all.
package agreement

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/community"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "agreement",
		Summary: "Score communities against known groups, by normalised mutual information.",
		Doc: "Each interaction of the second input is one known group, and no two may share a vertex. The communities at each k are " +
			"scored, and so are the summits. A known vertex that is in no community counts as a cluster of its own.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Communities().Name}}, {Accepts: []string{schemas.Interactions().Name}}},
		Output: schemas.Agreement(),
		New:    newStage,
	}
}

type stage struct{ stageutil.CommunityOptions }

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	source := node.Inputs[0]
	if source.Type != stageutil.CommunitiesType {
		return pipeline.Stage{}, node.Errorf("from", "agreement must read a communities stage, which tells it what is listed, and not %s", source.ID)
	}
	return pipeline.Stage{Run: stage{stageutil.ReadCommunityOptions(source)}.run}, nil
}

// listed is one row of the communities.
type listed struct {
	number, low, high int64
	summit            bool
	members           []uint32
}

// tightestFirst decides which community a shared vertex counts for.
func tightestFirst(a, b listed) int {
	return cmp.Or(cmp.Compare(b.high, a.high), cmp.Compare(len(b.members), len(a.members)), cmp.Compare(a.number, b.number))
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	if err := reserve(job); err != nil {
		return err
	}
	known, err := readKnown(job)
	if err != nil {
		return err
	}
	bySize, err := readCommunities(job.Inputs[0])
	if err != nil {
		return err
	}
	out := scores{known, schemas.NewTable(schemas.Agreement())}
	for _, size := range slices.Sorted(maps.Keys(bySize)) {
		all := bySize[size]
		slices.SortFunc(all, tightestFirst)
		if s.K == 0 || s.Summits {
			out.add(size, 0, 0, slices.DeleteFunc(slices.Clone(all), func(c listed) bool { return !c.summit }))
		}
		switch {
		case s.Summits:
		case s.K != 0:
			out.add(size, s.K, s.K, all)
		default:
			if err := out.addLevels(ctx, size, all); err != nil {
				return err
			}
		}
	}
	if placed := out.rows.Column("placed").Ints; len(placed) == 0 {
		job.Noticef("there is no community to score")
	} else if slices.Max(placed) == 0 {
		job.Noticef("no member of the known groups is in a community; check that both inputs spell the names alike")
	}
	return job.Emit(ctx, out.rows)
}

func reserve(job *pipeline.Job) error {
	found, err := stageutil.Measure(job, job.Inputs[0], "members")
	if err != nil {
		return err
	}
	known, err := stageutil.Measure(job, job.Inputs[1], "members")
	if err != nil {
		return err
	}
	bytes := 200*found.Sets + 4*found.Members + 20*known.Sets + 4*known.Members + 8*float64(len(job.Labels))
	return stageutil.Reserve(job, stageutil.Need{Now: bytes}, found.Sets, "communities")
}

func readKnown(job *pipeline.Job) (*community.Known, error) {
	rows, err := job.Inputs[1].Table("members")
	if err != nil {
		return nil, err
	}
	if rows.Len() == 0 {
		return nil, errors.New("there are no known groups to score against")
	}
	known, shared := community.NewKnown(sets.List(rows.Column("members").Sets), len(job.Labels))
	if known == nil {
		return nil, fmt.Errorf("%q is in two of the known groups, and the score needs each vertex in one; "+
			"if the file has a row for each vertex, name its columns with ingest's group and members (--known-columns)", job.Labels[shared])
	}
	return known, nil
}

func readCommunities(input pipeline.Input) (map[int64][]listed, error) {
	rows, err := input.Table()
	if err != nil {
		return nil, err
	}
	bySize := map[int64][]listed{}
	numbers, lows, highs := rows.Column("community").Ints, rows.Column("k_min").Ints, rows.Column("k_max").Ints
	summits, members := rows.Column("summit").Bools, rows.Column("members").Sets
	for row, size := range rows.Column("size").Ints {
		bySize[size] = append(bySize[size], listed{numbers[row], lows[row], highs[row], summits[row], members.At(row)})
	}
	return bySize, nil
}

// scores builds the stage's table.
type scores struct {
	known *community.Known
	rows  *schemas.Table
}

// addLevels scores a whole hierarchy from its lowest k up. The communities change only where one of them
// ends, as every other begins where its parent ends.
func (s scores) addLevels(ctx context.Context, size int64, all []listed) error {
	beginning := map[int64][]listed{}
	for _, c := range all {
		beginning[c.low] = append(beginning[c.low], c)
	}
	k := slices.Min(slices.Collect(maps.Keys(beginning)))
	for current := beginning[k]; len(current) > 0 && ctx.Err() == nil; {
		slices.SortFunc(current, tightestFirst)
		last := current[len(current)-1].high
		s.add(size, k, last, current)
		k = last + 1
		current = append(slices.DeleteFunc(current, func(c listed) bool { return c.high < k }), beginning[k]...)
	}
	return ctx.Err()
}

// add scores the communities of the levels from low to high, which are zero for the summits.
func (s scores) add(size, low, high int64, communities []listed) {
	clusters := make([][]uint32, len(communities))
	for i, c := range communities {
		clusters[i] = c.members
	}
	row, score := s.rows.Len(), s.known.Score(clusters)
	for i, value := range []int64{size, low, high, int64(len(clusters)), int64(score.Placed), int64(score.Shared)} {
		s.rows.Columns[i].Ints = append(s.rows.Columns[i].Ints, value)
	}
	s.rows.Column("nmi").Floats = append(s.rows.Column("nmi").Floats, score.NMI)
	if high == 0 {
		s.rows.Column("k_min").SetNull(row)
		s.rows.Column("k_max").SetNull(row)
	}
}
