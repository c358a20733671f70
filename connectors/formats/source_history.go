package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
	"github.com/joistflow/joist/connectors/spill"
)

// supersede has a file read from its start, for rows that replace those of its origin.
func (m *matching) supersede(name string) {
	m.superseded[name] = true
	m.request.MaxRows = 0 // the old rows go at once, so all of the new ones must come
}

// readOrigin reads what is new in an input, as rows of its origin.
func (m *matching) readOrigin(ctx context.Context, in input) error {
	name := m.nameOf(in)
	if _, rewritten := m.displaced[name]; rewritten {
		m.request.MaxRows = 0 // as in supersede
	}
	m.beginSpan(m.origins[name].ID, name)
	start, before := m.mark(), m.checkpoints[name]
	err := m.readFromCheckpoint(ctx, in)
	if _, again := errors.AsType[*restartError](err); again {
		m.rollBack(start)
		m.supersede(name)
		err = m.readFromCheckpoint(ctx, in)
	}
	if err != nil {
		m.checkpoints[name] = before
		return err
	}
	o := m.origins[name]
	if err := m.endSpan(); err != nil {
		return err
	}
	if m.superseded[name] {
		m.replaced = append(m.replaced, o.ID)
		*o = origin{ID: o.ID, Name: o.Name, Reading: m.rereads, Moves: m.moves}
	}
	o.Rows += int64(m.rows() - start.rows + m.rejected() - start.rejects)
	m.oldest[name] = nil
	if times := m.spanTimes; times.known {
		m.oldest[name] = &times.oldest
		if o.Newest == nil || times.newest > *o.Newest {
			o.Newest = &times.newest
		}
	}
	return m.updateIdentity(ctx, in.mainFile(), name)
}

func (m *matching) readFromCheckpoint(ctx context.Context, in input) error {
	name := m.nameOf(in)
	if m.superseded[name] {
		m.checkpoints[name] = fileCheckpoint{}
	}
	return m.read(ctx, in)
}

// updateIdentity makes a file's origin cover all that has been read of it.
func (m *matching) updateIdentity(ctx context.Context, file inputfs.Info, name string) error {
	o, c := m.origins[name], m.checkpoints[name]
	c.Origin, c.Empty, c.Failed = o, o.Rows == 0, ""
	if c.Empty {
		c.Origin = nil
	}
	m.checkpoints[name] = c
	o.Line, o.Layout = c.Line, c.Layout
	if c.Empty {
		return nil
	}
	if o.Length < headBytes || o.Head == 0 || c.Layout == 0 {
		head, compressed, err := m.source.readHead(ctx, file)
		if err != nil {
			return err
		}
		if compressed {
			return m.source.identify(ctx, file, o)
		}
		o.Head = hashHead(head[:min(int64(len(head)), c.Offset)])
	}
	o.Length, o.Sum = c.Offset, c.Sum
	return nil
}

// resumeCompressed reads the lines that a log gained between its last poll and its compression.
func (p *poll) resumeCompressed(content inputfs.File, file inputfs.Info, name string, c fileCheckpoint) (Reading, error) {
	unpacked, sum := spill.NewBuffer(p.scratch, p.share(8)), newChecksum()
	defer func() { _ = unpacked.Close() }()
	raw := io.TeeReader(io.NewSectionReader(haltingFile{content, file}, 0, file.Size), sum)
	if err := p.unpackTo(unpacked, raw); err != nil {
		return Reading{}, p.fail(0, err)
	}
	p.checkpoints[p.list.name(file)] = endCheckpoint(file, sum.Sum32())
	file.Size, file.Whole = unpacked.Size(), true
	l, err := p.resumableLayout(unpacked, file, name)
	if err != nil || l == nil || !l.continues(c.Layout) {
		return Reading{}, restartf("%s cannot be read on from the middle", file.Path)
	}
	p.request.MaxRows = 0 // a checkpoint cannot point into a compressed file
	_, err = p.resume(unpacked, file, c, l)
	return l.reading(p.options), err
}

// settleDisplaced decides what becomes of the origins that no file holds any more. The rows of one stay,
// unless its file was corrected.
func (m *matching) settleDisplaced() {
	var left []string
	var rows int64
	copies := map[int64][]string{}
	for name, o := range m.origins {
		if o.Copy {
			copies[o.ID] = append(copies[o.ID], name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.displaced)) {
		c := m.displaced[name]
		old, now := c.Origin, m.origins[name]
		if m.fresh[name] && !old.Copy && !m.isElsewhere(old) && m.isUndecided(name) {
			c.Failed = m.checkpoints[name].Failed
			m.checkpoints[name] = c
			continue
		}
		m.changed = true
		switch {
		case old.Copy && now != nil && now.Length == old.Length && now.Sum == old.Sum:
		case old.Copy:
			m.removed = append(m.removed, old.removed(m.folder, name))
		case m.isElsewhere(old):
			m.removed, m.retired = append(m.removed, old.removed(m.folder, name)), m.retired+1
			left, rows = append(left, path.Join(path.Base(old.Folder), name)), rows+old.Rows
		case m.fresh[name] && now.Rows > 0 && !m.wasRotated(name, old, copies[old.ID]), m.draftCorrects(name, old):
			m.replaced = append(m.replaced, old.ID)
			m.notef("%s was rewritten, so its rows replace the %s read from it before", m.owners[now.ID].mainFile().Path, plural(int(old.Rows), "row"))
		default:
			m.removed = append(m.removed, old.removed(m.folder, name))
			if m.retire(name, old) {
				left, rows = append(left, name), rows+old.Rows
			}
			if c.Offset < c.Size {
				m.notef("%s left the input before its last %s had been read", name, plural(int(c.Size-c.Offset), "byte"))
			}
		}
	}
	m.noteReusedNames()
	if len(left) > 0 {
		m.notef("the input no longer holds %s; %s read from there stay in the history", describeFiles(left), plural(int(rows), "row"))
	}
}

// retire counts an origin as removed, and reports whether that is news to the user.
func (m *matching) retire(name string, old *origin) bool {
	m.retired++
	_, isPipe := m.source.files.(*inputfs.Pipe)
	if now := m.origins[name]; m.fresh[name] && now.Rows > 0 && !isPipe || m.holdsDraft(name) {
		m.noteTakenAsRotated(now)
		return false
	}
	return !isPipe && !old.Pinned
}

func (m *matching) noteTakenAsRotated(now *origin) {
	m.notef("%s holds other rows than before, and was taken to be rotated: the earlier rows stay; "+
		`if it was a correction, move the file out of the input, drop both with "joist forget", and put it back`, m.owners[now.ID].mainFile().Path)
}

// noteReusedNames tells of new content under a name that an earlier poll found missing or empty.
func (m *matching) noteReusedNames() {
	if _, isPipe := m.source.files.(*inputfs.Pipe); isPipe {
		return
	}
	for _, in := range m.inputs {
		name := m.nameOf(in)
		id, used := m.request.Catalog.lastNamed[name]
		used = used && !m.isElsewhere(m.request.Catalog.longest[id].origin)
		_, displaced := m.displaced[name]
		_, renamed := m.owners[id]
		if used && !displaced && !renamed && m.fresh[name] && m.origins[name].Rows > 0 && !isNumbered(name) {
			m.noteTakenAsRotated(m.origins[name])
		}
	}
}

// holdsDraft reports whether a file that an earlier poll read under a temporary name has just got this one.
func (m *matching) holdsDraft(name string) bool {
	now := m.origins[name]
	return now != nil && !now.Copy && isDraftOf(now.Name, name) && m.before.Files[now.Name].Origin != nil
}

// draftCorrects reports whether such a file replaces the old rows. If it has later times, it may follow them.
func (m *matching) draftCorrects(name string, old *origin) bool {
	if !m.holdsDraft(name) {
		return false
	}
	newest := m.origins[name].Newest
	return newest == nil || old.Newest == nil || *newest <= *old.Newest
}

// isUndecided reports whether it is too early to tell what has happened to a file with new content.
func (m *matching) isUndecided(name string) bool {
	_, read := m.oldest[name]
	now := m.origins[name]
	return !read || now.Rows == 0 && m.request.Follow && isRecent(m.owners[now.ID].mainFile())
}

// wasRotated reports whether new content under a name follows the old, and does not correct it.
func (m *matching) wasRotated(name string, old *origin, copies []string) bool {
	if _, isPipe := m.source.files.(*inputfs.Pipe); isPipe || isNumbered(name) {
		return true
	}
	if slices.ContainsFunc(copies, func(other string) bool { return isRotationOf(other, name) }) {
		return true
	}
	// One row with a later time may well be a corrected date.
	oldest := m.oldest[name]
	return old.Rows > 1 && old.Newest != nil && oldest != nil && *oldest > *old.Newest
}

// dropUnsettled removes the checkpoints of new files that were not read, and of their copies, so that
// the next poll looks at them again.
func (m *matching) dropUnsettled() {
	unread := map[int64]bool{}
	for name, o := range m.origins {
		if c := m.checkpoints[name]; m.fresh[name] && o.Rows == 0 {
			unread[o.ID] = true
			if c.Origin == o {
				m.checkpoints[name] = fileCheckpoint{Empty: true, Failed: c.Failed}
			}
		}
	}
	maps.DeleteFunc(m.checkpoints, func(_ string, c fileCheckpoint) bool { return c.Origin != nil && unread[c.Origin.ID] })
}

// forget replaces the rows of the file that the request names with nothing. If the file is still there,
// what it holds is pinned, so that it does not come back.
func (m *matching) forget() {
	if m.request.Forget == "" {
		return
	}
	wantedName, wantedPath := path.Clean(filepath.ToSlash(m.request.Forget)), inputfs.AbsoluteLocation(m.request.Forget)
	ids := map[int64]bool{}
	consider := func(o *origin, name string) {
		if last := m.lastPath(o, name); name == wantedName || last == wantedPath {
			ids[o.ID], m.forgottenPaths = true, append(m.forgottenPaths, last)
		}
	}
	for name, o := range m.origins {
		if !m.fresh[name] {
			consider(o, name)
		}
	}
	for name, c := range m.displaced {
		consider(c.Origin, name)
	}
	for _, entry := range m.request.Catalog.longest {
		consider(entry.origin, entry.name)
	}
	maps.DeleteFunc(m.displaced, func(_ string, c fileCheckpoint) bool { return ids[c.Origin.ID] })
	for _, o := range m.origins {
		o.Pinned = o.Pinned || ids[o.ID]
	}
	m.forgotten = slices.Sorted(maps.Keys(ids))
}

// lastPath returns the absolute path under which content was last seen.
func (m *matching) lastPath(o *origin, name string) string {
	folder := m.folder
	if m.isElsewhere(o) {
		folder = o.Folder
	}
	return strings.TrimSuffix(folder, "/") + "/" + name
}

// noteUnreadable tells which files new options could not be applied to.
func (m *matching) noteUnreadable() {
	gone := maps.Clone(m.request.Catalog.longest)
	maps.DeleteFunc(gone, func(id int64, _ catalogEntry) bool { return len(m.owners[id].files) > 0 })
	var names []string
	for _, entry := range gone {
		names = append(names, entry.name)
	}
	for _, file := range m.removed {
		if !m.displaced[file.Name].Origin.Copy {
			names = append(names, file.Name)
		}
	}
	for name, c := range m.checkpoints {
		if o := c.Origin; o != nil && !o.Copy && !o.Pinned && o.Reading != m.rereads {
			names = append(names, name)
		}
	}
	if len(names) > 0 {
		slices.Sort(names)
		m.sourceNotices = append(m.sourceNotices, fmt.Sprintf("%s could not be read again; the rows from there stay as they were first read", describeFiles(names)))
	}
}

func describeFiles(names []string) string {
	const shown = 3
	if len(names) <= shown {
		return quotedList(names)
	}
	return quotedList(names[:shown]) + " and " + plural(len(names)-shown, "other file")
}
