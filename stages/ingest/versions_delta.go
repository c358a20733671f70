package ingest

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/joistflow/joist/connectors/formats"
)

const kindDelta = "delta"

// deltaTable is a Delta table outside a lake, as a versionedTable.
type deltaTable struct{ *formats.DeltaTable }

// findDelta returns the Delta table that the path is, or nil if it is something else.
func (s *fileSource) findDelta(ctx context.Context, cursor json.RawMessage) (versionedTable, error) {
	table, err := s.source.Delta(ctx)
	switch {
	case err != nil:
		return nil, err
	case table != nil:
		return deltaTable{table}, nil
	case parseTableCursor(cursor).Kind == kindDelta: // its files alone would bring back removed rows
		return nil, fmt.Errorf("%s was a Delta table, but its _delta_log cannot be listed; bring that back, or read the folder as it is with --rebuild", s.path)
	}
	return nil, nil
}

func (t deltaTable) version() tableVersion {
	return tableVersion{Kind: kindDelta, Identity: t.Identity, Number: t.Version}
}

func (t deltaTable) whole(ctx context.Context) (formats.Table, error) { return t.Whole(ctx) }

func (t deltaTable) changes(ctx context.Context, since tableVersion) (formats.Changes, error) {
	return t.Changes(ctx, since.Number, since.Identity)
}
