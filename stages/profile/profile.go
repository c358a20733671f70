// Package profile is the stage that compares a complex's simplets with those of its null model.
//
// Package significance compares each simplet's share with its mean share in the replicas, and scales the
// result to unit length. Both inputs must count simplets of one size. The cost is that of reading a row
// for each simplet and replica.
package profile

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/simplets/significance"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	shares := pipeline.Port{Accepts: []string{schemas.Counts().Name, schemas.Estimates().Name}}
	return pipeline.Spec{
		Type:    "profile",
		Summary: "Find which simplets are more or less common than chance.",
		Doc: "`from` is `[observed, null]`: a `count` or `sample` of the data, then one of a `shuffle` of it. " +
			"The null shares are averaged over the replicas.",
		Inputs: []pipeline.Port{shares, shares},
		Options: []pipeline.Option{
			{Name: "epsilon", Kind: pipeline.Float, Default: "0.001", Min: new(0.0),
				Doc: "Damps simplets whose share is about this small, or smaller."},
		},
		Output: schemas.Profiles(),
		New:    newStage,
	}
}

type stage struct{ epsilon float64 }

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	observed, null := node.Inputs[0], node.Inputs[1]
	if slices.Contains(observed.Partitions(), stageutil.ReplicaColumn) {
		return pipeline.Stage{}, node.Errorf("from", "%s counts a shuffle, so it must come second: from is [observed, null]", observed.ID)
	}
	if a, b := stageutil.SimpletSize(observed), stageutil.SimpletSize(null); a != b {
		return pipeline.Stage{}, node.Errorf("from", "%s has size %d but %s has size %d; make them equal", observed.ID, a, null.ID, b)
	}
	s := stage{epsilon: node.Float("epsilon")}
	return pipeline.Stage{Run: s.run, Gathers: []string{stageutil.ReplicaColumn}}, nil
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	counts := float64(job.Inputs[0].Len() + job.Inputs[1].Len())
	if err := job.Reserve(counts * stageutil.SimpletBytes); err != nil {
		return fmt.Errorf("%.0f counts are %w, or draw fewer replicas", counts, err)
	}
	observed, err := stageutil.ReadBySimplet(job.Inputs[0], "share")
	if err != nil {
		return err
	}
	var replicas []map[string]float64
	for _, part := range job.Inputs[1].Parts() {
		shares, err := stageutil.ReadBySimplet(part, "share")
		if err != nil {
			return err
		}
		replicas = append(replicas, shares)
	}
	entries := significance.Profile(observed, replicas, s.epsilon)
	slices.SortStableFunc(entries, func(a, b significance.Entry) int { return cmp.Compare(b.Profile, a.Profile) })

	rows := schemas.NewTable(schemas.Profiles())
	name, share, nullShare := rows.Column("simplet"), rows.Column("share"), rows.Column("null_share")
	raw, scaled := rows.Column("significance"), rows.Column("profile")
	for _, e := range entries {
		name.Texts = append(name.Texts, e.Simplet)
		share.Floats = append(share.Floats, e.Share)
		nullShare.Floats = append(nullShare.Floats, e.NullShare)
		raw.Floats = append(raw.Floats, e.Significance)
		scaled.Floats = append(scaled.Floats, e.Profile)
	}
	return job.Emit(ctx, rows)
}
