package formats

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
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

func (m *matching) newOrigin(name string) *origin {
	m.lastID++
	return &origin{ID: m.lastID, Name: name, Reading: m.rereads}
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
	if !c.Origin.Copy {
		m.owners[c.Origin.ID] = in
		if c.Origin.Head != 0 {
			m.present.add(c.Origin.Length, c.Origin.Head, in)
		}
	}
}

// findRotations returns the files beside the displaced ones that the source's path leaves out, as
// app.log leaves out app.log.1.
func (m *matching) findRotations(ctx context.Context) []input {
	if len(m.displaced) == 0 {
		return nil
	}
	listed, lost, folders := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for _, in := range m.list.inputs {
		listed[m.nameOf(in)] = true
	}
	for _, c := range m.displaced {
		lost[c.Origin.Name], folders[path.Dir(c.Origin.Name)] = true, true
	}
	var rotations []input
	for _, folder := range slices.Sorted(maps.Keys(folders)) {
		files, _ := m.source.files.List(ctx, path.Join(m.list.root, folder)) // it may be gone, or closed to us
		for _, file := range files {
			name := m.list.name(file)
			if !file.Folder && !listed[name] && (lost[unrotated(name)] || lost[withoutCompression(name)]) {
				rotations = append(rotations, input{files: []inputfs.Info{file}})
			}
		}
	}
	return rotations
}

// matchByContent places the unknown files.
func (m *matching) matchByContent(ctx context.Context, unknown []unknownFile) error {
	unknown = append(unknown, m.releaseCopies()...)
	for i := range unknown {
		// A file that cannot be read has no head, and so counts as new. Reading it reports the fault.
		switch head, compressed, err := m.source.readHead(ctx, unknown[i].mainFile()); {
		case err == nil:
			unknown[i].head, unknown[i].compressed = head, compressed
		case errors.Is(err, fs.ErrNotExist):
			return err // it has just moved, so the listing is out of date
		}
	}
	// A head finds only those that are no longer.
	slices.SortStableFunc(unknown, func(a, b unknownFile) int { return cmp.Compare(len(a.head), len(b.head)) })
	lost, lastNames := headIndex[*origin]{}, map[*origin]string{}
	for _, name := range slices.Sorted(maps.Keys(m.displaced)) {
		o := m.displaced[name].Origin
		lost.add(o.Length, o.Head, o)
		lastNames[o] = name
	}
	for _, file := range unknown {
		m.placeUnknown(ctx, file, lost, lastNames)
	}
	for _, file := range m.missedRotations(unknown) {
		file.outside = false
		m.placeUnknown(ctx, file, lost, lastNames)
		if name := m.nameOf(file.input); m.fresh[name] {
			m.origins[name].Name = unrotated(name) // so that it is followed through later rotations
		}
	}
	slices.SortFunc(m.inputs, func(a, b input) int { return cmp.Compare(a.files[0].Path, b.files[0].Path) })
	return ctx.Err()
}

func (m *matching) placeUnknown(ctx context.Context, file unknownFile, lost headIndex[*origin], lastNames map[*origin]string) {
	name := m.nameOf(file.input)
	prefixes := m.findKnownPrefixes(ctx, file, lost)
	switch {
	case m.resumeOrigin(file, prefixes, lastNames), m.matchTruncated(ctx, file), file.outside:
	case m.matchPresent(ctx, file):
	case len(prefixes) > 0 && prefixes[0].whole:
		m.placeCopy(ctx, file.input, prefixes[0].origin, cmp.Or(lastNames[prefixes[0].origin], prefixes[0].Name))
	default:
		m.fresh[name] = true
		m.place(file.input, fileCheckpoint{Origin: m.newOrigin(name)})
		if len(file.head) > 0 {
			m.present.add(int64(len(file.head)), hashHead(file.head), file.input)
		}
	}
}

// releaseCopies returns the copies whose original is displaced, since one of them may take its place.
func (m *matching) releaseCopies() (copies []unknownFile) {
	lost := map[int64]bool{}
	for _, c := range m.displaced {
		lost[c.Origin.ID] = lost[c.Origin.ID] || !c.Origin.Copy
	}
	m.inputs = slices.DeleteFunc(m.inputs, func(in input) bool {
		name := m.nameOf(in)
		if o := m.origins[name]; !o.Copy || !lost[o.ID] {
			return false
		}
		m.displaced[name], copies = m.checkpoints[name], append(copies, unknownFile{input: in})
		delete(m.origins, name)
		delete(m.checkpoints, name)
		return true
	})
	return copies
}

// findKnownPrefixes returns the displaced and removed origins that a file starts with.
func (m *matching) findKnownPrefixes(ctx context.Context, file unknownFile, lost headIndex[*origin]) []prefix {
	if len(file.head) == 0 {
		return nil
	}
	candidates := slices.DeleteFunc(append(m.request.Catalog.heads.find(file.head), lost.find(file.head)...), func(o *origin) bool {
		return !samePartitions(o.Name, m.nameOf(file.input))
	})
	if file.compressed {
		// An origin with no head was identified by its packed bytes.
		for _, o := range candidates {
			packed := fileCheckpoint{Offset: o.Length, Sum: o.Sum}
			if o.Head != 0 || o.Length != file.mainFile().Size {
				continue
			}
			if _, err := m.verify(ctx, packed, file.mainFile()); err == nil {
				return []prefix{{o, true}}
			}
		}
	}
	prefixes, _ := m.source.findPrefixes(ctx, file.mainFile(), candidates) // reading the file reports a fault
	return prefixes
}

// samePartitions reports whether two files get the same columns from their folders.
func samePartitions(a, b string) bool { return slices.Equal(partitionsOf(a), partitionsOf(b)) }

// resumeOrigin gives a file the longest of its prefixes that no other file holds, if there is one.
func (m *matching) resumeOrigin(file unknownFile, prefixes []prefix, lastNames map[*origin]string) bool {
	name := m.nameOf(file.input)
	for _, found := range prefixes {
		lastName, displaced := lastNames[found.origin]
		_, owned := m.owners[found.ID]
		current := displaced || m.request.Catalog.longest[found.ID].origin == found.origin && !m.isDisplaced(found.ID)
		related := displaced || name == found.Name || isRotationOf(name, found.Name)
		credible := found.whole || !file.benson && (related || found.Length > chanceBytes)
		if found.Copy || owned || !current || !credible || file.outside && !displaced {
			continue
		}
		delete(m.displaced, lastName)
		if !displaced {
			m.notef("%s holds what was read before as %s; that counts once", file.mainFile().Path, m.request.Catalog.longest[found.ID].name)
		}
		m.takeOver(file, new(*found.origin), found.whole)
		return true
	}
	return false
}

func (m *matching) isDisplaced(id int64) bool {
	for _, c := range m.displaced {
		if c.Origin.ID == id && !c.Origin.Copy {
			return true
		}
	}
	return false
}

// takeOver makes a file the owner of an origin that its content starts with.
func (m *matching) takeOver(file unknownFile, o *origin, whole bool) {
	info := file.mainFile()
	c := fileCheckpoint{Size: o.Length, Offset: o.Length, Sum: o.Sum, Line: o.Line, Layout: o.Layout, Origin: o}
	if whole {
		c.Size, c.Offset, c.Version = info.Size, info.Size, info.Version
	}
	m.place(file.input, c)
	m.changed = true
}

// matchPresent places a file that repeats one that is there, or that goes on from all of it.
func (m *matching) matchPresent(ctx context.Context, file unknownFile) bool {
	if len(file.head) == 0 {
		return false
	}
	name, others := m.nameOf(file.input), m.present.find(file.head)
	if live := m.origins[unrotated(name)]; live != nil && !live.Copy {
		others = append([]input{m.owners[live.ID]}, others...)
	}
	for _, other := range others[:min(len(others), maxComparisons)] {
		otherName := m.nameOf(other)
		o := m.origins[otherName]
		if o.Copy || !samePartitions(name, otherName) {
			continue
		}
		nested, shared, order, err := m.source.compareContents(ctx, file.mainFile(), other.mainFile())
		byChance := shared <= chanceBytes && (order < 0 && !isRotationOf(name, otherName) || order > 0 && !isRotationOf(otherName, name))
		if err != nil || !nested || byChance || order != 0 && file.benson || o.Length > shared && order > 0 {
			continue
		}
		if order <= 0 {
			m.placeCopy(ctx, file.input, o, otherName)
			return true
		}
		m.fresh[name] = m.fresh[otherName]
		delete(m.fresh, otherName)
		m.placeCopy(ctx, other, o, name)
		if m.fresh[name] {
			o.Name = name
			m.present.add(int64(len(file.head)), hashHead(file.head), file.input)
		}
		m.takeOver(file, o, false)
		return true
	}
	return false
}

// placeCopy records that all of a file's content is in another origin.
func (m *matching) placeCopy(ctx context.Context, in input, original *origin, originalName string) {
	file, name := in.mainFile(), m.nameOf(in)
	o := &origin{ID: original.ID, Name: name, Newest: original.Newest, Copy: true}
	if err := m.source.identify(ctx, file, o); err != nil {
		o.Head = hashHead(nil) // it has just changed, so the next poll looks at it again
	}
	m.place(in, fileCheckpoint{Size: file.Size, Version: file.Version, Offset: file.Size, Origin: o})
	m.changed = true
	if earlier := m.before.Files[name].Origin; !original.Copy && (earlier == nil || !earlier.Copy) {
		m.notef("%s repeats the content of %s; that counts once", file.Path, originalName)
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
