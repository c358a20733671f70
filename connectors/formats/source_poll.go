package formats

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// poll reads what is new in a source, in one attempt or several.
type poll struct {
	source  *Source
	list    *listing
	request Request
	before  cursor
	// The conventions to read with: the cursor's, or what an earlier attempt found.
	dates, decimals string
	reading         sourceReading    // likewise
	restart         string           // why the rows replace all earlier ones
	rereads         int              // the next cursor's
	faults          map[string]error // of the files that an earlier attempt could not read
	window          []byte
	upgraded        string // see Arrival.Upgrade

	attempt
}

// attempt is what one attempt has found.
type attempt struct {
	*builder
	checkpoints   map[string]fileCheckpoint
	sourceNotices []string
	untold        int // notices past those
	passedOver    []error
	rolledBack    map[string]error // the faults of the files that gave no row
	backlog       int64

	// These are for a source that keeps its history.
	matching            *matching
	oldest              map[string]*int64 // the earliest new time of each file that was read
	replaced, forgotten []int64
	forgottenPaths      []string
	removed             []RemovedFile
	retired             int
	changed             bool
}

var errReadAgain = errors.New("the rows must be read again, now that more is known")

// startOver has all the input read again. With a history, each file then replaces its own rows.
func (p *poll) startOver(reason string) {
	p.dates, p.decimals = "", ""
	if p.request.Catalog == nil {
		stays := func(in input) bool { _, read := p.before.Files[p.list.name(in.mainFile())]; return read }
		if !slices.ContainsFunc(p.list.inputs, stays) {
			p.reading = sourceReading{} // nothing is left that was read by it
		}
		p.restart, p.before = reason, cursor{}
		return
	}
	p.request.Reread, p.rereads = true, p.before.Rereads+1
	p.before.DateOrder, p.before.Decimal, p.before.Times, p.before.Newest = "", "", "", Watermark{}
}

// run reads what is new. It returns a restartError or errReadAgain if another attempt is needed.
func (p *poll) run(ctx context.Context) (_ Arrival, err error) {
	p.attempt = attempt{checkpoints: map[string]fileCheckpoint{}, oldest: map[string]*int64{}, rolledBack: map[string]error{}}
	findChanged := p.compare
	if p.request.Catalog != nil {
		findChanged = p.match
	}
	changed, bytes, err := findChanged(ctx)
	if err != nil {
		return Arrival{}, err
	}
	p.builder = newBuilder(ctx, p.source.options, bytes)
	defer func() { err = p.close(err) }()
	if err := p.sendTo(p.request.destination(), Attempt{Restarts: p.restart != "", Joined: p.matching == nil || len(changed) == 1}); err != nil {
		return Arrival{}, err
	}
	*p.options.source = p.reading
	p.locale.times, p.timeCheck.Newest = p.before.Times, p.before.Newest
	p.locale.assume(p.dates, p.decimals)
	p.check.continues = len(p.before.Files) > 0 && !p.request.Reread
	started := 0
	for _, in := range changed {
		// Groups that are joined from rows are whole only when everything has been read.
		if limit := p.request.MaxRows; limit > 0 && p.rows() >= limit && p.grouper.rows == 0 {
			break
		}
		if err := p.readOrPassOver(ctx, in); err != nil {
			return Arrival{}, err
		}
		started++
	}
	if p.spoiled {
		maps.Copy(p.faults, p.rolledBack)
		return Arrival{}, errReadAgain
	}
	p.backlog = p.countBacklog(changed, started)
	if err := p.checkOverturned(); err != nil {
		return Arrival{}, err
	}
	if first := p.request.Cursor == nil || p.request.Reread; first && len(p.passedOver) > 0 && p.rows()+p.grouper.rows == 0 {
		return Arrival{}, p.passedOver[0] // no file could be read, so the options are more likely at fault
	}
	if p.before.Grouped && p.grouper.rows > 0 && !p.allowsPartial() {
		return Arrival{}, restartf("new rows may belong to groups that were read before")
	}
	return p.arrival()
}

// countBacklog returns the bytes that the limit on rows has left unread, when so many inputs were started.
func (p *poll) countBacklog(changed []input, started int) (bytes int64) {
	for i, in := range changed {
		for _, file := range in.files {
			checkpoint := p.checkpoints[p.list.name(file)]
			if i >= started || i == started-1 && checkpoint.matches(file) && p.hasUnread(checkpoint, file) {
				bytes += max(file.Size-checkpoint.Offset, 0)
			}
		}
	}
	return bytes
}

// checkOverturned asks for another attempt if a file has shown that earlier ones were split by a wrong guess.
func (p *poll) checkOverturned() error {
	found := p.options.source
	if !found.overturned || p.reading.overturned {
		return nil
	}
	p.reading = *found
	if len(p.before.Files) == 0 || p.request.Reread {
		return errReadAgain
	}
	return restartf("%s shows that the names in a cell are not separated by spaces", found.First)
}

func (p *poll) allowsPartial() bool { return p.request.Partial || p.request.Catalog != nil }

// arrival ends an attempt that has read all that it should.
func (p *poll) arrival() (arrival Arrival, err error) {
	after := cursor{Files: p.checkpoints, Times: p.locale.times, Reading: p.options.source}
	if after.DateOrder, after.Decimal, err = p.resolveLocale(); err != nil {
		return Arrival{}, err
	}
	after.SideFiles = p.list.sideFiles
	p.noteSideFiles()
	if m := p.matching; m != nil {
		m.settleDisplaced()
		m.dropUnsettled()
		if p.request.Reread {
			m.noteUnreadable()
		}
		after.Origins, after.Removed, after.Rereads = max(m.lastID, 1), p.before.Removed+p.retired, p.rereads
		after.Folder, after.Moves, after.ReadingKey = m.folder, m.moves, p.source.options.ReadingKey()
	}
	arrival = Arrival{
		Restart: p.restart, Upgrade: p.upgraded, Done: len(p.list.inputs) > 0, Backlog: p.backlog,
		Replaced: p.replaced, Forgotten: p.forgotten, ForgottenPaths: p.forgottenPaths, Removed: p.removed, Changed: p.changed,
	}
	if arrival.Batch, err = p.finish(); err != nil {
		return Arrival{}, p.blameLate(err)
	}
	after.Grouped = p.before.Grouped || arrival.Partial
	if p.untold > 0 {
		p.sourceNotices = append(p.sourceNotices, "and so on, for "+plural(p.untold, "more file"))
	}
	arrival.Notices = slices.Concat(p.sourceNotices, arrival.Notices)
	if p.request.Cursor == nil && !p.request.Follow && p.rows() == 0 {
		arrival.Notices = append(arrival.Notices, p.source.path+" holds no interactions, so the tables are empty")
	}
	for _, in := range p.list.inputs {
		checkpoint, read := p.checkpoints[p.list.name(in.files[0])]
		arrival.Done = arrival.Done && in.files[0].Final && read && checkpoint.Offset == checkpoint.Size
	}
	after.Newest = arrival.Newest
	arrival.Cursor, err = json.Marshal(after)
	return arrival, err
}

// hasUnread reports whether a file goes on past its checkpoint.
func (p *poll) hasUnread(checkpoint fileCheckpoint, file inputfs.Info) bool {
	switch {
	case checkpoint.failedOn(file):
		return false
	case !checkpoint.matches(file):
		return true
	case checkpoint.Waiting:
		return !p.mayGrow(file)
	}
	return checkpoint.Offset < file.Size
}

// compare returns the inputs that have something to read, and about how many bytes.
func (p *poll) compare(ctx context.Context) (changed []input, bytes int64, err error) {
	for _, in := range p.list.inputs {
		fresh, known := false, 0
		for _, file := range in.files {
			checkpoint, seen := p.before.Files[p.list.name(file)]
			if seen {
				known++
				if checkpoint, err = p.verify(ctx, checkpoint, file); err != nil {
					return nil, 0, err
				}
				p.checkpoints[p.list.name(file)] = checkpoint
			}
			if !seen || p.hasUnread(checkpoint, file) {
				fresh, bytes = true, bytes+file.Size-checkpoint.Offset
			}
		}
		if main := p.before.Files[p.list.name(in.mainFile())]; in.benson && main.Empty {
			fresh, known = !main.failedOn(in.mainFile()), 0 // it could not be read before
		}
		if fresh && in.benson && known > 0 {
			return nil, 0, restartf("the data set of %s has changed", in.files[0].Path)
		}
		if fresh {
			changed = append(changed, in)
		}
	}
	if len(p.checkpoints) < len(p.before.Files) {
		for _, name := range slices.Sorted(maps.Keys(p.before.Files)) {
			if _, present := p.checkpoints[name]; !present && !p.before.Files[name].Empty {
				return nil, 0, restartf("%s was removed", name)
			}
		}
	}
	return changed, bytes, nil
}

// mayGrow reports whether the end of a file may still be being written.
func (p *poll) mayGrow(file inputfs.Info) bool { return p.request.Follow && !file.Whole }

// verify checks that a file still starts with what was read. If it was only touched, its
// checkpoint takes the new version.
func (p *poll) verify(ctx context.Context, checkpoint fileCheckpoint, file inputfs.Info) (fileCheckpoint, error) {
	if checkpoint.matches(file) || checkpoint.Empty {
		return checkpoint, nil
	}
	content, err := p.source.files.Open(ctx, file)
	if err != nil {
		return checkpoint, err
	}
	defer content.Close()
	unchanged, err := checkpoint.prefixUnchanged(ctx, content, file)
	if err != nil {
		return checkpoint, err
	}
	if !unchanged {
		return checkpoint, restartf("%s was rewritten", file.Path)
	}
	if file.Size == checkpoint.Offset && file.Size == checkpoint.Size {
		checkpoint.Version = file.Version
	}
	return checkpoint, nil
}

// resolveLocale returns the date order and decimal mark that the rows rely on, or asks for another
// attempt if rows were read before the data showed them.
func (p *poll) resolveLocale() (dates, decimals string, err error) {
	l := &p.locale
	dates, datesErr := l.dates.result()
	decimals, decimalsErr := l.decimals.result()
	switch {
	case l.dates.conflict != nil && p.before.DateOrder != "", l.decimals.conflict != nil && p.before.Decimal != "":
		return "", "", restartf("new rows write their dates or numbers in another way")
	case (datesErr != nil || decimalsErr != nil) && p.request.MaxRows > 0:
		p.request.MaxRows = 0 // later rows may settle it
		return "", "", errReadAgain
	case datesErr != nil:
		return "", "", datesErr
	case decimalsErr != nil:
		return "", "", decimalsErr
	case l.guessedWrong():
		p.dates, p.decimals = dates, decimals
		return "", "", errReadAgain
	}
	return dates, decimals, nil
}
