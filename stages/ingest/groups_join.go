package ingest

import (
	"cmp"
	"context"
	"errors"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
)

// errWindowCannotFollow says that a group has changed in a way for which a sliding window might need a row
// that it has forgotten.
var errWindowCannotFollow = errors.New("a sliding window cannot follow the change of a group")

// finish emits the groups that the poll's partial rows have made or changed, and reports whether the
// poll restarts the source.
func (w *writer) finish(ctx context.Context) (restarted bool, err error) {
	if !w.restarted && !w.parts.empty() {
		err = w.joinKnownGroups(ctx)
		if errors.Is(err, errWindowCannotFollow) {
			_, _, err = w.restore(ctx, func(origin) bool { return false })
		}
	}
	if err == nil && w.restarted {
		w.groups, w.manyGroups = nil, false
		err = w.parts.each(func(_, parts *groupIndex) error {
			all := schemas.NewTable(w.schema())
			for _, name := range parts.names {
				parts.groups[name].appendTo(all, name)
			}
			w.weighedTwice = cmp.Or(w.weighedTwice, parts.weighedTwice)
			return w.emitGroups(ctx, parts, schemas.NewTable(all.Schema), all)
		})
	}
	if err == nil && w.weighedTwice != "" {
		w.job.Noticef("the rows of the group %q differ in weight, so the largest was used", w.weighedTwice)
	}
	return w.restarted, err
}

// joinKnownGroups replaces the rows of the groups that have grown. With errWindowCannotFollow it has emitted nothing.
func (w *writer) joinKnownGroups(ctx context.Context) error {
	replace := func(known, parts *groupIndex) error {
		before, after, err := w.join(known, parts)
		if err != nil {
			return err
		}
		w.weighedTwice = cmp.Or(w.weighedTwice, known.weighedTwice, parts.weighedTwice)
		return w.emitGroups(ctx, known, before, after)
	}
	if w.parts.sorted == nil {
		known, err := w.knownGroups(ctx)
		if err != nil {
			return err
		}
		return replace(known, w.parts.held)
	}
	w.groups, w.manyGroups = nil, true
	err := w.eachStoredPart(ctx, func(name groupName, part group, labels []string) error {
		return w.parts.write(name, part, labels, true)
	})
	if err == nil && w.request.Stored.Transient {
		err = w.parts.each(func(known, parts *groupIndex) error {
			_, _, err := w.join(known, parts)
			return err
		})
	}
	if err != nil {
		return err
	}
	return w.parts.each(replace)
}

// join adds parts to the known groups, and returns the rows that go and those that come.
func (w *writer) join(known, parts *groupIndex) (before, after *schemas.Table, err error) {
	before, after, known.weighedTwice = schemas.NewTable(w.schema()), schemas.NewTable(w.schema()), ""
	var labels []string
	if known.labels != parts.labels {
		labels = parts.labels.Labels()
	}
	for _, name := range parts.names {
		old, existed := known.groups[name]
		known.add(name, parts.groups[name], labels)
		now := known.groups[name]
		if existed && old.equal(now) {
			continue
		}
		if existed && w.request.Stored.Transient && (!w.onlyWindows || now.time != old.time) {
			return nil, nil, errWindowCannotFollow
		}
		if existed {
			old.appendTo(before, name)
		}
		now.appendTo(after, name)
	}
	return before, after, nil
}

var errManyGroups = errors.New("the groups do not fit in memory")

// knownGroups returns the groups of earlier polls. A follower keeps them all as long as they fit. Otherwise
// it looks only for those that it has new rows of.
func (w *writer) knownGroups(ctx context.Context) (*groupIndex, error) {
	fits := func(groups *groupIndex) bool { return groups.bytes+groups.labels.Cost() <= 2*groupShare(w.job) }
	if w.groups != nil && fits(w.groups) {
		return w.groups, nil
	}
	w.groups, w.manyGroups = nil, w.manyGroups || w.groups != nil
	known, keepsAll := newGroupIndex(&intern.Table{}), w.request.Follow && !w.manyGroups
	err := w.eachStoredPart(ctx, func(name groupName, part group, labels []string) error {
		if _, wanted := w.parts.held.groups[name]; wanted || keepsAll {
			known.add(name, part, labels)
		}
		if keepsAll && !fits(known) {
			return errManyGroups
		}
		return nil
	})
	if errors.Is(err, errManyGroups) {
		w.manyGroups = true
		return w.knownGroups(ctx)
	}
	if keepsAll {
		w.groups = known
	}
	return known, err
}

// eachStoredPart visits the rows of earlier polls that new ones may join.
func (w *writer) eachStoredPart(ctx context.Context, visit func(name groupName, part group, labels []string) error) error {
	schema := w.schema()
	if w.keeps {
		schema = keptInteractions()
	}
	for batch, err := range w.request.Stored.Rows(ctx, schema) {
		if err != nil {
			return err
		}
		names, partial := batch.Column("group"), batch.Columns[len(batch.Columns)-1].Bools
		for row := range batch.Len() {
			if names.IsNull(row) || w.keeps && !partial[row] {
				continue
			}
			if err := visit(groupNameAt(batch, row, w.partitioned), groupAt(batch, row), batch.Labels); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) emitGroups(ctx context.Context, from *groupIndex, before, after *schemas.Table) error {
	before.Labels, after.Labels = from.labels.Labels(), from.labels.Labels()
	if err := errors.Join(w.declare(ctx, before), w.declare(ctx, after)); err != nil {
		return err
	}
	if err := w.job.Emit(ctx, after); err != nil {
		return err
	}
	return w.job.Retract(ctx, before)
}
