package formats

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"time"
)

// Source is a file, folder or pattern, and how to read it.
type Source struct {
	Files   Files
	Path    string
	Options Options
}

// Request says where a poll starts and stops.
type Request struct {
	// Cursor is from the last Arrival, or nil.
	Cursor json.RawMessage
	// Follow leaves what is still being written for a later poll.
	Follow bool
	// MaxRows, if not zero, ends the poll at that many rows, or as soon after as the format allows.
	MaxRows int
	// Memory, if not zero, is a budget in bytes. A file that would take half of it is refused.
	Memory int64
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
}

// settleTime is how long after its last change a file that cannot be read may still be being written.
const settleTime = 5 * time.Second

// restartError says why a poll cannot go on from its cursor.
type restartError struct{ reason string }

func (e *restartError) Error() string { return e.reason }

func restartf(format string, args ...any) error { return &restartError{fmt.Sprintf(format, args...)} }

// Read returns all that the source holds.
func (s *Source) Read(ctx context.Context) (Batch, error) {
	arrival, err := s.Poll(ctx, Request{})
	return arrival.Batch, err
}

// Poll returns what has arrived since the cursor. If no file has changed, it opens none.
func (s *Source) Poll(ctx context.Context, request Request) (Arrival, error) {
	if err := s.Options.Check(); err != nil {
		return Arrival{}, err
	}
	before, err := parseCursor(request.Cursor)
	if err != nil {
		return Arrival{}, err
	}
	if pipe, ok := s.Files.(*stream); ok {
		if err := pipe.prepare(ctx, request.Follow); err != nil {
			return Arrival{}, err
		}
	}
	list, err := s.list(ctx)
	var incomplete *incompleteError
	switch {
	case request.Follow && errors.As(err, &incomplete):
		return s.nothing(ctx, request, err.Error()+"; waiting for it")
	case request.Follow && request.Cursor != nil && errors.Is(err, fs.ErrNotExist):
		// The file was there before: it has been removed, and may come back.
	case err != nil:
		return Arrival{}, err
	case len(list.inputs) == 0 && len(before.Files) == 0 && !request.Follow && list.root != s.Path:
		return Arrival{}, fmt.Errorf("%s: no file matches the pattern", s.Path)
	}
	p := &poll{source: s, list: list, request: request, before: before, dates: before.DateOrder, decimals: before.Decimal}
	for restart := ""; ; {
		arrival, err := p.run(ctx)
		var again *restartError
		switch {
		case errors.As(err, &again):
			restart, p.before, p.dates, p.decimals = again.reason, cursor{}, "", ""
		case errors.Is(err, errReadAgain):
		case err != nil && request.Follow && ctx.Err() == nil && (p.unsettled || errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.EOF)):
			return s.nothing(ctx, request)
		default:
			arrival.Restart = restart
			return arrival, err
		}
	}
}

// nothing is an arrival that leaves everything for a later poll.
func (s *Source) nothing(ctx context.Context, request Request, notices ...string) (Arrival, error) {
	batch, err := newBuilder(ctx, s.Options, 0).finish()
	batch.Notices = notices
	return Arrival{Batch: batch, Cursor: request.Cursor}, err
}

// poll is one attempt to read what is new.
type poll struct {
	source  *Source
	list    *listing
	request Request
	before  cursor
	// The habits to read with: the cursor's, or what an earlier attempt found.
	dates, decimals string

	*builder
	marks     map[string]mark
	window    []byte
	unsettled bool // the input being read may be half written
}

var errReadAgain = errors.New("the rows must be read again, now that more is known")

func (p *poll) run(ctx context.Context) (Arrival, error) {
	p.marks, p.unsettled = map[string]mark{}, false
	changed, bytes, err := p.compare(ctx)
	if err != nil {
		return Arrival{}, err
	}
	p.builder = newBuilder(ctx, p.source.Options, bytes)
	p.memory = p.request.Memory
	p.habits.times = p.before.Times
	p.habits.dates.assume(p.dates)
	p.habits.decimals.assume(p.decimals)
	for _, in := range changed {
		// Groups that are joined from rows are whole only when everything has been read.
		if limit := p.request.MaxRows; limit > 0 && p.rows() >= limit && p.joined.rows == 0 {
			break
		}
		if err := p.read(ctx, in); err != nil {
			return Arrival{}, err
		}
	}
	p.unsettled = false
	after := cursor{Files: p.marks, Joined: p.before.Joined || p.joined.rows > 0, Times: p.habits.times}
	if p.before.Joined && p.joined.rows > 0 {
		return Arrival{}, restartf("new rows may belong to groups that were read before")
	}
	if after.DateOrder, after.Decimal, err = p.settleHabits(); err != nil {
		return Arrival{}, err
	}
	arrival := Arrival{Done: len(p.list.inputs) > 0}
	if arrival.Batch, err = p.finish(); err != nil {
		return Arrival{}, err
	}
	if p.request.Cursor == nil && !p.request.Follow && arrival.Rows.Len() == 0 {
		arrival.Notices = append(arrival.Notices, p.source.Path+" holds no interactions, so the tables are empty")
	}
	for _, in := range p.list.inputs {
		m, read := p.marks[p.list.name(in.files[0])]
		arrival.Done = arrival.Done && in.files[0].Final && read && m.Offset == m.Size
	}
	arrival.Cursor, err = json.Marshal(after)
	return arrival, err
}

// compare returns the inputs that have something to read, and about how many bytes.
func (p *poll) compare(ctx context.Context) (changed []input, bytes int64, err error) {
	for _, in := range p.list.inputs {
		fresh, known := false, 0
		for _, file := range in.files {
			m, seen := p.before.Files[p.list.name(file)]
			if seen {
				known++
				if m, err = p.update(ctx, m, file); err != nil {
					return nil, 0, err
				}
				p.marks[p.list.name(file)] = m
			}
			unread := m.Offset < file.Size
			if m.Waiting {
				unread = !p.follows(file)
			}
			if !seen || !m.describes(file) || unread {
				fresh, bytes = true, bytes+file.Size-m.Offset
			}
		}
		if fresh && in.benson && known > 0 {
			return nil, 0, restartf("the data set of %s has changed", in.files[0].Path)
		}
		if fresh {
			changed = append(changed, in)
		}
	}
	if len(p.marks) < len(p.before.Files) {
		for _, name := range slices.Sorted(maps.Keys(p.before.Files)) {
			if _, present := p.marks[name]; !present && !p.before.Files[name].Empty {
				return nil, 0, restartf("%s was removed", name)
			}
		}
	}
	return changed, bytes, nil
}

func (p *poll) follows(file File) bool { return p.request.Follow && !file.Whole }

// update checks that a file still starts with what was read. If it was only touched, its mark
// takes the new version.
func (p *poll) update(ctx context.Context, m mark, file File) (mark, error) {
	if m.describes(file) || m.Empty {
		return m, nil
	}
	content, err := p.source.Files.Open(ctx, file)
	if err != nil {
		return m, err
	}
	defer content.Close()
	if intact, err := m.intact(ctx, content, file); err != nil {
		return m, err
	} else if !intact {
		return m, restartf("%s was rewritten", file.Path)
	}
	if file.Size == m.Offset && file.Size == m.Size {
		m.Version = file.Version
	}
	return m, nil
}

// settleHabits returns the date order and decimal mark that the rows rely on, or asks for another
// attempt if rows were read before the data showed them.
func (p *poll) settleHabits() (dates, decimals string, err error) {
	h := &p.habits
	dates, datesErr := h.dates.settled()
	decimals, decimalsErr := h.decimals.settled()
	switch {
	case h.dates.clash != nil && p.before.DateOrder != "", h.decimals.clash != nil && p.before.Decimal != "":
		return "", "", restartf("new rows write their dates or numbers in another way")
	case (datesErr != nil || decimalsErr != nil) && p.request.MaxRows > 0:
		p.request.MaxRows = 0 // later rows may settle it
		return "", "", errReadAgain
	case datesErr != nil:
		return "", "", datesErr
	case decimalsErr != nil:
		return "", "", decimalsErr
	case h.dates.misled() || h.decimals.misled():
		p.dates, p.decimals = dates, decimals
		return "", "", errReadAgain
	}
	return dates, decimals, nil
}
