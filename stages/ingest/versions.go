package ingest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// versionedTable is the newest version of a table whose rows come and go. Its source keeps no history,
// since a row that leaves such a table has stopped being true.
type versionedTable interface {
	version() tableVersion
	whole(ctx context.Context) (formats.Table, error)
	// changes returns what has happened since an earlier version, or why that is not known.
	changes(ctx context.Context, since tableVersion) (formats.Changes, error)
}

// tableVersion identifies a version. Lakes store it.
type tableVersion struct {
	Kind string `json:"kind,omitempty"` // empty for a table of a lake
	// Identity is the same for two versions only if their rows are.
	Identity string `json:"saved"`
	// Number is a lake's epoch, a Delta table's version, or the sequence number of a message.
	Number int64 `json:"number,omitempty"`
}

// tableCursor is the version that was read, and how.
type tableCursor struct {
	tableVersion
	Settled json.RawMessage `json:"settled,omitempty"`
}

// parseTableCursor returns the zero value for a cursor of another kind.
func parseTableCursor(stored json.RawMessage) (cursor tableCursor) {
	_ = json.Unmarshal(stored, &cursor)
	return cursor
}

func isTableCursor(stored json.RawMessage) bool { return parseTableCursor(stored).Identity != "" }

// tableUpdate turns a source's rows into those of a version.
type tableUpdate struct {
	cursor  tableCursor
	added   formats.Batch // its rows have been emitted
	removed formats.Rows
	changed bool   // the version is another
	whole   bool   // the added rows replace all others
	reason  string // why, if that is news
}

// readUpdate emits what a table has gained since the request's cursor, and reads what it has lost, or else
// emits all of it. After an error it has emitted nothing.
func (w *writer) readUpdate(ctx context.Context, name string, table versionedTable, request pipeline.PollRequest, options formats.Options) (u tableUpdate, err error) {
	defer func() {
		if err != nil {
			err = cmp.Or(w.discard(), err)
		}
	}()
	before := parseTableCursor(request.Cursor)
	u.cursor = tableCursor{tableVersion: table.version(), Settled: before.Settled}
	if u.cursor.Kind == before.Kind && u.cursor.Identity == before.Identity {
		return u, nil
	}
	u.changed = true
	if before.Identity != "" && u.cursor.Kind == before.Kind {
		err = u.readChanges(ctx, name, table, before, request.Stored, options, w.destination(ctx, false))
		if err == nil || ctx.Err() != nil {
			return u, err
		}
		u.reason = fmt.Sprintf("%s has changed, and %v", name, err)
	} else if before.Identity != "" || formats.Summarize(request.Cursor).HasRows {
		u.reason = name + " has become another kind of input"
	}
	u.whole, u.removed = true, formats.Rows{}
	u.added, err = readWhole(ctx, name, table, options, w.destination(ctx, true))
	u.cursor.Settled = json.RawMessage(u.added.Settled)
	return u, err
}

func readWhole(ctx context.Context, name string, table versionedTable, options formats.Options, to formats.Destination) (formats.Batch, error) {
	whole, err := table.whole(ctx)
	if err != nil {
		return formats.Batch{}, err
	}
	return formats.ReadVersion(ctx, name, whole, options, to)
}

func (u *tableUpdate) readChanges(ctx context.Context, name string, table versionedTable, before tableCursor, stored *pipeline.Stored, options formats.Options, to formats.Destination) error {
	changes, err := table.changes(ctx, before.tableVersion)
	if err != nil {
		return err
	}
	options.Earlier = string(before.Settled)
	u.added, u.removed, err = formats.ReadChanges(ctx, name, changes, func() (formats.Table, error) { return table.whole(ctx) }, options, to)
	if err != nil {
		return err
	}
	u.cursor.Settled = json.RawMessage(u.added.Settled)
	if stored.Transient && u.added.Partial {
		return errors.New("new rows may belong to groups that a window has let go")
	}
	if !stored.Transient || u.removed.Len() == 0 {
		return nil
	}
	limit, err := stored.RetractableBefore()
	if err != nil {
		return err
	}
	for piece := range u.removed.Pieces() {
		if slices.Max(piece.Column("time").Ints) >= limit {
			return errors.New("the newest row of a sliding window may have gone")
		}
	}
	return nil
}

// deliverUpdate emits the rest of an update.
func (w *writer) deliverUpdate(ctx context.Context, u tableUpdate) (arrival pipeline.Arrival, err error) {
	job := w.job
	if u.reason != "" {
		job.Noticef("%s; reading all of it again", u.reason)
	}
	w.restarted = u.whole
	// The versions that lead here may expire, so the cursor is stored even if no row has changed.
	arrival.MustCommit = u.changed
	if arrival.Cursor, err = json.Marshal(u.cursor); err != nil {
		return arrival, err
	}
	setHints(job, u.added)
	for piece := range u.removed.Pieces() {
		if err := errors.Join(w.declare(ctx, piece), job.Retract(ctx, piece)); err != nil {
			return arrival, err
		}
	}
	arrival.Restart, err = w.finish(ctx)
	return arrival, err
}
