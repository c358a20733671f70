package formats

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
	"github.com/joistflow/joist/connectors/spill"
)

// Source is a file, folder or pattern, and how to read it.
type Source struct {
	files   inputfs.FS
	path    string
	options Options
	budget  budget // of the poll
}

// At returns the source for an s3:// URL or a path on this machine. The path - is standard input.
func At(location string, options Options) (*Source, error) {
	files, path, err := inputfs.Resolve(location)
	if err != nil {
		return nil, err
	}
	return &Source{files: files, path: path, options: options}, nil
}

// Request says where a poll starts and stops.
type Request struct {
	// Cursor is from the last Arrival, or nil.
	Cursor json.RawMessage
	// Follow leaves what is still being written for a later poll.
	Follow bool
	// MaxRows, if not zero, ends the poll at that many rows, or as soon after as the format allows.
	MaxRows int
	// Sink, Memory, Exceed and Scratch are those of a Destination.
	Sink    Sink
	Memory  int64
	Exceed  func(bytes float64) error
	Scratch string
	// Partial lets a group that is put together from rows come in parts, which the caller joins. Without
	// it, a new row of such input restarts the source.
	Partial bool

	// Catalog, if set, says that the caller keeps the source's history. Files are then known by their
	// content, groups come in parts, and the source never restarts.
	Catalog *Catalog
	// Reread, with a Catalog, reads all that is still there again. Reconfigured says that the options have
	// changed, so that a path which leads nowhere is more likely mistyped than removed.
	Reread, Reconfigured bool
	// Forget, with a Catalog, is the path of a file whose rows are to go.
	Forget string
}

func (r Request) destination() Destination {
	return Destination{Sink: r.Sink, Memory: r.Memory, Exceed: r.Exceed, Scratch: r.Scratch}
}

// Arrival is what a poll found. The rows of all arrivals since the last restart are those that
// one read of the source would give.
type Arrival struct {
	Batch
	Cursor json.RawMessage
	// Restart, if not empty, says why these rows replace all earlier ones.
	Restart string
	// Done says that nothing more can arrive.
	Done bool
	// Backlog is the bytes that were left for a later poll, because of Request.MaxRows.
	Backlog int64

	// The rest is for a request with a Catalog.

	// Replaced lists the origins whose earlier rows go, and Forgotten those that Request.Forget named.
	Replaced, Forgotten []int64
	// ForgottenPaths has the absolute paths at which the latter were last seen.
	ForgottenPaths []string
	// Removed lists the files that have left the source. The caller adds them to the Catalog.
	Removed []RemovedFile
	// Upgrade, if not empty, says why a cursor of the first release had all the input read again.
	Upgrade string
	// Changed says that the cursor has news of the files, and is worth storing even with no new row.
	Changed bool
}

// writeGracePeriod is how long after its last change a file that cannot be read may still be being written.
const writeGracePeriod = 5 * time.Second

// restartError says why a poll cannot go on from its cursor.
type restartError struct{ reason string }

func (e *restartError) Error() string { return e.reason }

func restartf(format string, args ...any) error { return &restartError{fmt.Sprintf(format, args...)} }

// Read returns all that the source at a location holds.
func Read(ctx context.Context, location string, options Options) (Batch, error) {
	source, err := At(location, options)
	if err != nil {
		return Batch{}, err
	}
	table, err := source.Delta(ctx)
	if err != nil {
		return Batch{}, err
	}
	if table != nil {
		whole, err := table.Whole(ctx)
		if err != nil {
			return Batch{}, err
		}
		return ReadVersion(ctx, location, whole, options, Destination{})
	}
	arrival, err := source.Poll(ctx, Request{})
	return arrival.Batch, err
}

// Poll returns what has arrived since the cursor. If no file has changed, it opens none.
func (s *Source) Poll(ctx context.Context, request Request) (Arrival, error) {
	if err := s.options.Check(); err != nil {
		return Arrival{}, err
	}
	s = &Source{files: s.files, path: s.path, options: s.options, budget: request.destination().budget()}
	before, err := parseCursor(request.Cursor)
	if err != nil {
		return Arrival{}, err
	}
	if pipe, ok := s.files.(*inputfs.Pipe); ok {
		if err := pipe.Start(ctx, request.Follow, spill.NewBuffer(request.Scratch, s.budget.share(8))); err != nil {
			return Arrival{}, err
		}
	}
	list, err := s.list(ctx, before.SideFiles)
	var incomplete *incompleteError
	keeps := request.Catalog != nil
	switch {
	case request.Follow && !request.Reread && errors.As(err, &incomplete):
		return s.emptyArrival(ctx, request, err.Error()+"; waiting for it")
	case (request.Follow || keeps) && request.Cursor != nil && !request.Reconfigured && errors.Is(err, fs.ErrNotExist):
		// The file was there before: it has been removed, and may come back.
	case err != nil:
		return Arrival{}, err
	case len(list.inputs) == 0 && len(before.Files) == 0 && before.Origins == 0 && !request.Follow && list.root != s.path:
		return Arrival{}, fmt.Errorf("%s: no file matches the pattern", s.path)
	}
	p := &poll{
		source: s, list: list, request: request, before: before, dates: before.DateOrder, decimals: before.Decimal,
		rereads: before.Rereads, faults: map[string]error{},
	}
	// The files that settled the reading may be gone, so it outlasts options that do not bear on it.
	readsAlike := before.ReadingKey == s.options.ReadingKey() && before.Folder == inputfs.Absolute(s.files, list.root)
	if before.Reading != nil && (!request.Reconfigured || readsAlike) {
		p.reading = *before.Reading
	}
	switch {
	case request.Reread:
		p.startOver("")
		if readsAlike {
			p.dates, p.decimals = before.DateOrder, before.Decimal
			p.before.DateOrder, p.before.Decimal = before.DateOrder, before.Decimal
		}
	case before.Reading == nil && len(before.Files) > 0:
		if err := p.upgrade(ctx); err != nil {
			return Arrival{}, err
		}
	case before.Origins > 0 && !keeps:
		p.startOver("the source no longer keeps its history")
	}
	for {
		arrival, err := p.run(ctx)
		again, mustRestart := errors.AsType[*restartError](err)
		_, waits := errors.AsType[*waitingError](err)
		switch {
		case p.builder != nil && p.sinkErr != nil:
			return Arrival{}, err
		case mustRestart:
			p.startOver(again.reason)
		case errors.Is(err, errReadAgain):
		case request.Follow && !request.Reread && ctx.Err() == nil && (waits || errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.EOF)):
			return s.emptyArrival(ctx, request)
		default:
			return arrival, err
		}
	}
}

// emptyArrival is an arrival that leaves everything for a later poll.
func (s *Source) emptyArrival(ctx context.Context, request Request, notices ...string) (Arrival, error) {
	b := newBuilder(ctx, s.options, 0)
	if err := b.sendTo(request.destination(), Attempt{}); err != nil {
		return Arrival{}, err
	}
	batch, err := b.finish()
	batch.Notices = notices
	return Arrival{Batch: batch, Cursor: request.Cursor}, err
}
