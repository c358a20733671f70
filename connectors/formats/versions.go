package formats

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// Table is some rows of a table that has versions: all that one version holds, or those that came or went
// between two. The table is a lake's, a Delta table, or a published one.
type Table struct {
	format  string
	columns []string
	parts   []tablePart
}

// tablePart is the rows of one file. Its scan is that of a cell.TableReader.
type tablePart struct {
	name string // empty for the table's own
	scan func(used []bool, visit func(*cell.Row) bool) error
}

// Changes is the rows that came and went between two versions. A row may be among both.
type Changes struct{ Added, Removed Table }

// tableReading is how the rows of a table were read. Cursors store it, so its JSON keys are a stored format.
type tableReading struct {
	Plan      uint32    `json:"plan,omitempty"` // a fingerprint; zero if there were no rows
	DateOrder string    `json:"date_order,omitempty"`
	Decimal   string    `json:"decimal,omitempty"`
	Times     string    `json:"times,omitempty"`
	Newest    Watermark `json:"newest,omitzero"`
	Rejects   bool      `json:"rejects,omitempty"` // whether there were any
}

var errGuessedWrong = errors.New("new rows write their dates or numbers in another way")

// ReadVersion reads all of a version. Its Batch.Settled is the Options.Earlier of the changes that follow.
func ReadVersion(ctx context.Context, name string, whole Table, options Options, to Destination) (Batch, error) {
	p, err := planTables(name, options, whole)
	if err != nil {
		return Batch{}, err
	}
	r := tableRead{name: name, options: options, to: to, plan: p}
	batch, err := r.read(ctx, whole)
	if errors.Is(err, errGuessedWrong) { // it now knows better
		return r.read(ctx, whole)
	}
	return batch, err
}

// ReadChanges reads the interactions that came and went. A row that is among both is in neither, even if
// it differs in columns that are not read. It calls whole, for the newer version, only if the changed rows do
// not show how the table is read. After an error, ReadVersion can still read that version.
func ReadChanges(ctx context.Context, name string, changes Changes, whole func() (Table, error), options Options, to Destination) (added Batch, removed Rows, err error) {
	r := tableRead{name: name, options: options, to: to, resumed: true}
	if json.Unmarshal([]byte(options.Earlier), &r.tableReading) != nil {
		return added, removed, errors.New("the lake does not say how its earlier rows were read")
	}
	if err := r.findPlan(changes, whole); err != nil {
		return added, removed, err
	}
	if r.plan == nil {
		added, err = r.read(ctx, Table{})
		return added, removed, err
	}
	came, went, err := changes.net(ctx, r.plan.used(), to.budget().share(4))
	if err != nil {
		return added, removed, err
	}
	undo := r
	if added, err = r.read(ctx, came); err != nil {
		return added, removed, err
	}
	undo.options.SkipBadRows, undo.to.Sink = true, nil
	gone, err := undo.read(ctx, went)
	// Whether a time is too far ahead depends on when its row came.
	mayBeReject := undo.Rejects && (options.Times.Seconds || options.Times.AheadOfClock+options.Times.AheadOfNewest > 0)
	switch {
	case err != nil:
	case gone.Rejects.Len() > 0 || mayBeReject && gone.Rows.Len() > 0:
		err = errors.New("a row has gone that may be among the rejects")
	case len(gone.Spans) > 0 && gone.Spans[0].Partial:
		err = errors.New("rows have left their groups")
	default:
		added.Readings[0].Manner += ", " + plural(gone.Rows.Len(), "row") + " removed"
	}
	return added, gone.Rows, err
}

// planTables infers a plan from the first rows of some tables. It returns nil if they have none.
func planTables(name string, options Options, tables ...Table) (*plan, error) {
	var sample []cell.Row
	var columns []string
	for _, table := range tables {
		for i := 0; i < len(table.parts) && len(sample) < sampleRows; i++ {
			err := table.parts[i].scan(nil, func(row *cell.Row) bool {
				sample, columns = append(sample, row.Clone()), table.columns
				return len(sample) < sampleRows
			})
			if err != nil {
				return nil, &positionError{position: table.parts[i].nameIn(name), reason: err}
			}
		}
	}
	if len(sample) == 0 {
		return nil, nil
	}
	p, err := newPlan(columns, len(columns), sample, options)
	if err != nil {
		return nil, &positionError{position: name, reason: err}
	}
	return &p, nil
}

func (p tablePart) nameIn(table string) string {
	if p.name == "" {
		return table
	}
	return table + "/" + p.name
}

func planFingerprint(p *plan) uint32 {
	if p == nil {
		return 0
	}
	return (&layout{plan: *p}).fingerprint()
}

// tableRead reads rows by a plan, and keeps what they settle.
type tableRead struct {
	name    string
	options Options
	to      Destination
	plan    *plan // nil if there are no rows
	resumed bool
	tableReading
}

// findPlan finds the plan of the earlier rows, since a row must go as it came.
func (r *tableRead) findPlan(changes Changes, whole func() (Table, error)) (err error) {
	r.plan, err = planTables(r.name, r.options, changes.Added, changes.Removed)
	if r.Plan == 0 { // the table was empty, so the changes are all of it
		r.resumed = false
		return err
	}
	if err == nil && (r.plan == nil || planFingerprint(r.plan) == r.Plan) {
		return nil
	}
	table, err := whole()
	if err == nil {
		r.plan, err = planTables(r.name, r.options, table)
	}
	if err == nil && planFingerprint(r.plan) != r.Plan {
		return errors.New("its first rows are now read in another way")
	}
	return err
}

func (r *tableRead) read(ctx context.Context, table Table) (_ Batch, err error) {
	b := newBuilder(ctx, r.options, 1<<20)
	defer func() { err = b.close(err) }()
	if err := b.sendTo(r.to, Attempt{Joined: true}); err != nil {
		return Batch{}, err
	}
	b.locale.times, b.timeCheck.Newest, b.check.resumed = r.Times, r.Newest, r.resumed
	b.locale.assume(r.DateOrder, r.Decimal)
	reading := Reading{Options: r.options, Manner: table.format}
	if r.plan != nil {
		p := *r.plan
		if r.resumed {
			p.notices, reading.Manner = nil, "the changes to "+table.format
		}
		r.Plan = planFingerprint(r.plan)
		p.describe(&reading)
		if err := b.addParts(r.name, &p, table.parts); err != nil {
			return Batch{}, err
		}
	}
	if r.plan != nil || !r.resumed {
		b.origin, reading.Rows, reading.Skipped = r.name, b.rows()+b.grouper.rows, b.rejected()
		b.addReading(reading)
	}
	var datesErr, decimalsErr error
	r.DateOrder, datesErr = b.locale.dates.result()
	r.Decimal, decimalsErr = b.locale.decimals.result()
	if err := errors.Join(datesErr, decimalsErr); err != nil {
		return Batch{}, err
	}
	if b.locale.guessedWrong() {
		return Batch{}, errGuessedWrong
	}
	batch, err := b.finish()
	if err != nil {
		return Batch{}, err
	}
	r.Times, r.Newest, r.Rejects = b.locale.times, batch.Newest, r.Rejects || b.rejected() > 0
	settled, err := json.Marshal(r.tableReading)
	batch.Settled = string(settled)
	return batch, err
}

func (b *builder) addParts(name string, p *plan, parts []tablePart) error {
	for _, part := range parts {
		b.origin = part.nameIn(name)
		var rowErr error
		err := part.scan(p.used(), func(row *cell.Row) bool {
			rowErr = b.addRecord(p, row)
			return rowErr == nil
		})
		if err != nil {
			return b.fail(0, err)
		}
		if rowErr != nil {
			return rowErr
		}
	}
	return nil
}

// net leaves out the rows that both came and went, as far as the used columns show. It holds the removed
// rows in the memory given. The added ones can be scanned once, and only then the removed.
func (c Changes) net(ctx context.Context, used []bool, memory int64) (added, removed Table, err error) {
	var bag rowBag
	for _, part := range c.Removed.parts {
		err := part.scan(used, func(row *cell.Row) bool {
			bag.add(row.Cells, used, -1)
			return ctx.Err() == nil && bag.bytes <= memory
		})
		if bag.bytes > memory {
			return added, removed, errors.New("more rows were removed than fit in memory")
		}
		if err != nil {
			return added, removed, fmt.Errorf("its removed rows cannot be read: %w", err)
		}
	}
	added = Table{format: c.Added.format, columns: c.Added.columns}
	for _, part := range c.Added.parts {
		added.parts = append(added.parts, tablePart{name: part.name, scan: func(_ []bool, visit func(*cell.Row) bool) error {
			return part.scan(used, func(row *cell.Row) bool { return bag.cancel(row.Cells, used) || visit(row) })
		}})
	}
	return added, Table{parts: []tablePart{bag.part(-1)}}, ctx.Err()
}
