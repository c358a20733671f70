package formats

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// upgrade takes over a cursor of the first release, which has no reading. It infers each file that was
// read, and has all read again if one would be read differently, so that a lake never holds two readings.
func (p *poll) upgrade(ctx context.Context) error {
	r := p.request
	trial := &poll{source: p.source, list: p.list, request: Request{Follow: r.Follow, Partial: true, Sink: Discard{}, Memory: r.Memory, Exceed: r.Exceed, Scratch: r.Scratch}}
	trial.builder = newBuilder(ctx, p.source.options, 0)
	reason, listed := "", map[string]bool{}
	for _, in := range p.list.inputs {
		for _, file := range in.files {
			listed[p.list.name(file)] = true
		}
		file := in.mainFile()
		checkpoint, read := p.before.Files[p.list.name(file)]
		if !read || checkpoint.Empty || in.benson || reason != "" {
			continue
		}
		differs, err := trial.readsDifferently(ctx, file, checkpoint)
		if err != nil {
			return err
		}
		if differs {
			reason = fmt.Sprintf("this version of Joist reads %s differently from the one that wrote the lake", file.Path)
		}
	}
	var gone []string
	for _, name := range slices.Sorted(maps.Keys(p.before.Files)) {
		if listed[name] || p.before.Files[name].Empty {
			continue
		}
		if _, err := p.source.files.Stat(ctx, path.Join(p.list.root, name)); err != nil {
			gone = append(gone, name)
			continue
		}
		reason = fmt.Sprintf("this version of Joist leaves out %s, which the one that wrote the lake read as interactions", name)
		delete(p.before.Files, name)
	}
	switch keeps := p.request.Catalog != nil; {
	case reason == "":
		p.reading = *trial.options.source
		return nil
	case keeps && len(gone) > 0:
		return fmt.Errorf("%s, and the input no longer holds %s, so a history would have two readings; "+
			"bring the files back, or start from the present input with --rebuild", reason, describeFiles(gone))
	case keeps:
		p.upgraded = reason
	}
	p.startOver(reason)
	return nil
}

// readsDifferently reports whether the first release may have read a file in another way. A file that
// cannot be read any more does.
func (p *poll) readsDifferently(ctx context.Context, file inputfs.Info, checkpoint fileCheckpoint) (bool, error) {
	content, err := p.source.files.Open(ctx, file)
	if err != nil {
		return false, err
	}
	defer content.Close()
	name, options := p.list.name(file), p.options
	options.Times, options.source.current = TimeRule{}, filePlace{Name: name}
	p.builder = newBuilder(ctx, options, 0)
	p.origin, p.limit = file.Path, 1 // the first row is enough to take in the findings
	l, err := p.resumableLayout(content, file, name)
	switch {
	case err != nil:
	case l != nil:
		p.adoptLayout(l, false)
		if l.plan.members != nil {
			p.adoptPlan(&l.plan)
		}
		if checkpoint.Layout != 0 {
			return !l.continues(checkpoint.Layout), nil
		}
	case checkpoint.Layout != 0:
		return true, nil
	default:
		if err = p.sendTo(p.request.destination(), Attempt{}); err == nil {
			_, err = p.readOnce(content, file, name)
		}
		err = p.close(err)
	}
	if halt, ok := errors.AsType[*haltError](err); ok {
		return false, halt.cause
	}
	if _, inContent := errors.AsType[*positionError](err); inContent && !errors.Is(err, errTooLarge) {
		return true, nil
	}
	return p.revised, err
}
