package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// readOrPassOver reads an input. A file that cannot be read does not hold the others up, if it may be
// half written or if bad rows are to be skipped: it keeps its checkpoint, and gives no row.
func (p *poll) readOrPassOver(ctx context.Context, in input) error {
	file, name := in.mainFile(), p.list.name(in.mainFile())
	start, before := p.mark(), p.checkpoints[name]
	err := p.faults[name]
	if err == nil && p.matching != nil {
		err = p.matching.readOrigin(ctx, in)
	} else if err == nil {
		err = p.read(ctx, in)
	}
	if halt, ok := errors.AsType[*haltError](err); ok {
		return halt.cause
	}
	fault, inContent := errors.AsType[*positionError](err)
	if !inContent || fault.skippable || errors.Is(err, errTooLarge) {
		return err
	}
	continues := p.request.Cursor != nil && !p.request.Reread
	waits := p.request.Follow && slices.ContainsFunc(in.files, isRecent) || continues && isCutShort(file, err)
	switch {
	case waits && p.restart != "":
		// Its earlier rows have gone with the restart, so no epoch may be cut without it.
		return &waitingError{err}
	case !waits && !p.options.SkipBadRows:
		return err
	case p.grouper.rows > start.grouped && start.grouped > 0:
		p.faults[name] = err // its rows cannot be taken out of the groups
		return errReadAgain
	}
	p.rollBack(start)
	p.rolledBack[name] = err
	if p.matching != nil {
		p.beginSpan(p.matching.origins[name].ID, name)
	}
	before.Empty = before.Empty || before.Offset == 0
	if waits {
		p.sourceNotices = append(p.sourceNotices, fmt.Sprintf("%v; it may be half written, so it waits", err))
	} else {
		before.Failed, p.origin = failureKey(file), file.Path
		p.addReject(0, nil, fmt.Errorf("the file cannot be read: %w", err))
		p.passedOver = append(p.passedOver, err)
	}
	p.checkpoints[name] = before
	if p.matching == nil {
		return nil
	}
	return p.endSpan()
}

// blameLate treats a fault that showed only when spilled groups were joined as if its row had shown it.
func (p *poll) blameLate(err error) error {
	fault, inContent := errors.AsType[*positionError](err)
	if !inContent || !errors.Is(err, errTwoWeights) || !p.options.SkipBadRows && !p.request.Follow {
		return err
	}
	at := slices.IndexFunc(p.list.inputs, func(in input) bool { return in.mainFile().Path == fault.file })
	if at < 0 {
		return err
	}
	p.faults[p.list.name(p.list.inputs[at].mainFile())] = err
	return errReadAgain
}

// waitingError says that a follower should leave the whole poll for later.
type waitingError struct{ error }

func (e *waitingError) Unwrap() error { return e.error }

// isCutShort reports whether a fault is what a file would give whose end is missing.
// Formats that end with an index give no sign of that, so they get the benefit only while they are recent.
func isCutShort(file inputfs.Info, err error) bool {
	endsWithIndex := slices.Contains([]string{".parquet", ".xlsx", ".arrow", ".feather"}, extension(file.Path))
	return endsWithIndex && isRecent(file) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF)
}
