package pipeline

import (
	"context"

	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// Result is some rows of a saved table. A table comes as one or more consecutive Results, any of
// which may be empty, with its partition columns last.
type Result struct {
	Name  string // the table's
	Epoch int64
	Rows  *schemas.Table
}

// deliver sends the saved tables to the Results channel.
func (r *run) deliver(ctx context.Context, unchangedToo bool) error {
	if r.options.Results == nil {
		return nil
	}
	for _, s := range r.stages {
		for _, out := range s.outputs {
			if out.save != SaveNothing && (unchangedToo || len(out.Changes) > 0) {
				if err := r.deliverTable(ctx, out, r.savedSchema(s, out)); err != nil {
					return s.wrapError(state.Key{}, err)
				}
			}
		}
	}
	return nil
}

func (r *run) deliverTable(ctx context.Context, out *output, schema schemas.Schema) error {
	send := func(rows *schemas.Table) error {
		select {
		case r.options.Results <- Result{Name: out.Name, Epoch: r.epoch - 1, Rows: rows}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if out.Len() == 0 {
		return send(schemas.NewTable(schema))
	}
	for batch, err := range out.rangeBatches(out.allRanges(), schema, r.labels.Labels()) {
		if err == nil {
			own := schemas.NewTable(schema)
			own.Labels = batch.Labels
			own.AppendRows(batch, 0, batch.Len())
			err = send(own)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
