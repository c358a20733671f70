package formats

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
)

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
