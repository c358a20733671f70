package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

const (
	// chanceBytes is the most content that two unrelated files may well start with by chance.
	chanceBytes = 256
	// maxComparisons bounds the work for files that share a header longer than headBytes.
	maxComparisons = 16
)

// matching decides which origin each file holds, for a source that keeps its history. A file that is
// where it was, and starts with what was read, needs no search. Any other is compared with the origins
// that have lost their file, and then with the files that are there.
type matching struct {
	*poll
	// origins has the origin of each file that is there, by name.
	origins map[string]*origin
	// displaced has the checkpoints whose file is gone, or holds something else.
	displaced map[string]fileCheckpoint
	// fresh marks the files whose content is new, and superseded those that are read again from the start.
	fresh, superseded map[string]bool

	inputs    []input          // those of the listing, and rotated files outside it
	rotations []input          // the files outside it that have the names of rotations
	owners    map[int64]input  // by origin
	present   headIndex[input] // the owners, by their content
	lastID    int64
	// These are the next cursor's.
	folder string
	moves  int
}

// unknownFile is a file whose name does not tell what it holds.
type unknownFile struct {
	input
	head       []byte
	compressed bool
	// outside is set if it is not in the listing, and counts only as the rotation of one that was.
	outside bool
}

func (m *matching) nameOf(in input) string { return m.list.name(in.mainFile()) }

// match returns the inputs that have something to read, and about how many bytes.
func (p *poll) match(ctx context.Context) (changed []input, bytes int64, err error) {
	m := &matching{
		poll: p, origins: map[string]*origin{}, displaced: map[string]fileCheckpoint{}, fresh: map[string]bool{},
		superseded: map[string]bool{}, owners: map[int64]input{}, present: headIndex[input]{},
		lastID: max(p.before.Origins, p.request.Catalog.lastID),
		folder: inputfs.Absolute(p.source.files, p.list.root), moves: p.before.Moves,
	}
	if p.request.Reconfigured && p.before.Folder != "" && p.before.Folder != m.folder {
		m.moves++
	}
	p.matching = m
	m.loadOrigins()
	unknown, err := m.matchByName(ctx, p.list.inputs, false)
	if err != nil {
		return nil, 0, err
	}
	m.rotations = m.findRotations(ctx)
	rotated, err := m.matchByName(ctx, m.rotations, true)
	if err != nil {
		return nil, 0, err
	}
	if len(m.displaced) == 0 {
		rotated = m.missedRotations(rotated)
	}
	if err := m.matchByContent(ctx, append(unknown, rotated...)); err != nil {
		return nil, 0, err
	}
	m.forget()
	for _, in := range m.inputs {
		unread, err := m.unreadBytes(ctx, in)
		if err != nil {
			return nil, 0, err
		}
		if unread >= 0 {
			changed, bytes = append(changed, in), bytes+unread
		}
	}
	return changed, bytes, nil
}

// loadOrigins starts with every origin displaced. A cursor from before the history began has none, so
// each file that gave rows gets one.
func (m *matching) loadOrigins() {
	for _, name := range slices.Sorted(maps.Keys(m.before.Files)) {
		c := m.before.Files[name]
		_, part, inSet := bensonPart(name)
		switch {
		case c.Origin != nil:
			c.Origin = new(*c.Origin)
			if m.isElsewhere(c.Origin) { // a namesake here may well have its size and time
				c.Version, c.Origin.Folder = "", cmp.Or(c.Origin.Folder, m.before.Folder)
			}
		case m.before.Origins == 0 && !c.Empty && (!inSet || part == bensonMembers):
			c.Origin = m.newOrigin(name)
			c.Origin.Length, c.Origin.Sum, c.Origin.Line, c.Origin.Layout = c.Offset, c.Sum, c.Line, c.Layout
			c.Origin.Rows, c.Origin.Reading = max(int64(c.Line), 1), m.before.Rereads
		default:
			continue
		}
		m.displaced[name] = c
	}
}

// isElsewhere reports whether content was last seen under an earlier path of the source, so that a file
// with its name is no later version of it.
func (m *matching) isElsewhere(o *origin) bool { return o.Moves != m.moves }

func (m *matching) newOrigin(name string) *origin {
	m.lastID++
	return &origin{ID: m.lastID, Name: name, Reading: m.rereads, Moves: m.moves}
}

// matchByName places the files that still hold what was read under their name, and returns the others.
func (m *matching) matchByName(ctx context.Context, inputs []input, outside bool) (unknown []unknownFile, err error) {
	for _, in := range inputs {
		file, name := in.mainFile(), m.nameOf(in)
		c, hasOrigin := m.displaced[name]
		stays := false
		switch earlier, seen := m.before.Files[name]; {
		case !hasOrigin:
			unchanged := earlier.matches(file) && (!earlier.Waiting || m.mayGrow(file)) || earlier.failedOn(file)
			if seen && unchanged && !m.request.Reread {
				m.checkpoints[name] = earlier
				continue
			}
		case c.Origin.Copy:
			stays = c.matches(file)
		case c.failedOn(file) && !m.request.Reread:
			stays = true
		default:
			c, err = m.verify(ctx, c, file)
			if _, rewritten := errors.AsType[*restartError](err); err != nil && !rewritten {
				return nil, err
			}
			stays = err == nil
		}
		if stays {
			delete(m.displaced, name)
			m.place(in, c)
		} else {
			unknown = append(unknown, unknownFile{input: in, outside: outside})
		}
	}
	return unknown, nil
}

// place records that a file holds the checkpoint's origin.
func (m *matching) place(in input, c fileCheckpoint) {
	name := m.nameOf(in)
	if m.origins[name] == nil {
		m.inputs = append(m.inputs, in)
	}
	m.origins[name], m.checkpoints[name] = c.Origin, c
	c.Origin.Moves, c.Origin.Folder = m.moves, ""
	if !c.Origin.Copy {
		m.owners[c.Origin.ID] = in
		if c.Origin.Head != 0 {
			m.present.add(c.Origin.Length, c.Origin.Head, in)
		}
	}
}

// unreadBytes returns about how much of an input is to be read, or -1 if it need not be opened.
func (m *matching) unreadBytes(ctx context.Context, in input) (int64, error) {
	file, name := in.mainFile(), m.nameOf(in)
	o, c := m.origins[name], m.checkpoints[name]
	stale := o.Reading != m.rereads && !o.Pinned
	if in.benson {
		setChanged, err := m.verifyBensonSet(ctx, in)
		if err != nil {
			return 0, err
		}
		stale = stale || setChanged
	}
	switch {
	case o.Copy || c.failedOn(file) && !m.request.Reread:
		return -1, nil
	case m.fresh[name]:
		return file.Size, nil
	case stale:
		m.supersede(name)
		return file.Size, nil
	case m.hasUnread(c, file):
		return max(file.Size-c.Offset, 0), nil
	}
	return -1, nil
}

// verifyBensonSet reports whether a data set that is where it was has changed in any of its files.
func (m *matching) verifyBensonSet(ctx context.Context, in input) (changed bool, err error) {
	earlier, seen := m.before.Files[m.nameOf(in)]
	moved := !seen || earlier.Origin != nil && earlier.Origin.ID != m.origins[m.nameOf(in)].ID
	for _, file := range in.files {
		name := m.list.name(file)
		c, known := m.before.Files[name]
		switch {
		case file.Path == in.mainFile().Path:
			changed = changed || !m.checkpoints[name].matches(file)
			continue
		case moved:
			c = endCheckpoint(file, 0)
		case known:
			c, err = m.verify(ctx, c, file)
			if _, rewritten := errors.AsType[*restartError](err); err != nil && !rewritten {
				return false, err
			}
		}
		changed = changed || !c.matches(file)
		m.checkpoints[name] = c
	}
	return changed, nil
}

func (m *matching) notef(format string, args ...any) {
	const most = 10
	m.untold++
	if len(m.sourceNotices) < most {
		m.sourceNotices, m.untold = append(m.sourceNotices, fmt.Sprintf(format, args...)), 0
	}
}
