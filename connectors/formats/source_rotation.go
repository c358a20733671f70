package formats

import (
	"context"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/joistflow/joist/connectors/formats/internal/inputfs"
)

// The names that log rotation gives: app.log.1 and app.log-20240325, or app-2024-03-25.log.
var (
	numberedName = regexp.MustCompile(`^(.+)\.\d{1,3}$`)
	datedName    = regexp.MustCompile(`^(.+?)[-_.]\d[-_.T\d]*?(\.[A-Za-z]\w*)?$`)
)

// isRotationOf reports whether a name is what rotating or compressing the other file would give.
func isRotationOf(name, live string) bool {
	if path.Dir(name) != path.Dir(live) || name == live {
		return false
	}
	name, live = path.Base(withoutCompression(name)), path.Base(live)
	return name == live || unrotated(name) == live
}

// unrotated returns the name that a file had before it was rotated, if it was.
func unrotated(name string) string {
	folder, base := path.Split(withoutCompression(name))
	if parts := numberedName.FindStringSubmatch(base); parts != nil {
		return folder + parts[1]
	}
	if parts := datedName.FindStringSubmatch(base); parts != nil {
		return folder + parts[1] + parts[2]
	}
	return folder + base
}

// isNumbered reports whether a name is one that each rotation gives to another file, as app.log.2 is.
func isNumbered(name string) bool { return numberedName.MatchString(withoutCompression(name)) }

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

// missedRotations returns the files outside the listing that were written and rotated between two polls.
// Such a file is named like a rotation that is known, and is no older, or it has taken the name of one.
func (m *matching) missedRotations(unknown []unknownFile) (missed []unknownFile) {
	since := map[string]time.Time{}
	for _, in := range m.rotations {
		name, modified := m.nameOf(in), in.mainFile().Modified
		earliest, found := since[rotationShape(name)]
		known := m.origins[name] != nil || m.before.Files[name].Origin != nil
		if known && (!found || modified.Before(earliest)) {
			since[rotationShape(name)] = modified
		}
	}
	for _, file := range unknown {
		name := m.nameOf(file.input)
		if !file.outside || m.origins[name] != nil {
			continue
		}
		if earliest, found := since[rotationShape(name)]; found && !file.mainFile().Modified.Before(earliest) {
			missed = append(missed, file)
		}
	}
	return missed
}

var anyDigit = regexp.MustCompile(`\d`)

// rotationShape is the same for the rotations of one log, and tells app-2.log from app-20250131.log.
func rotationShape(name string) string {
	if isNumbered(name) {
		return unrotated(name)
	}
	return unrotated(name) + "/" + anyDigit.ReplaceAllString(withoutCompression(name), "0")
}

// matchTruncated places the copy of a log that was read further before it was truncated. No checksum
// covers just the copy's length, so its name and its head must do.
func (m *matching) matchTruncated(ctx context.Context, file unknownFile) bool {
	name := m.nameOf(file.input)
	live := unrotated(name)
	o := m.displaced[live].Origin
	if o == nil || o.Copy || !isRotationOf(name, live) || len(file.head) < headBytes || o.Head != hashHead(file.head) {
		return false
	}
	var copied origin
	if err := m.source.identify(ctx, file.mainFile(), &copied); err != nil || copied.Length >= o.Length {
		return false
	}
	if now, err := m.source.files.Stat(ctx, path.Join(m.list.root, live)); err == nil && now.Size >= copied.Length {
		return false // more likely a correction, beside an old backup
	}
	m.placeCopy(ctx, file.input, o, live)
	return true
}

var sedTemporary = regexp.MustCompile(`^sed[A-Za-z0-9]{6}$`)

// isDraftOf reports whether a name is one under which the other file's next content would be written,
// as day.csv.new is for day.csv.
func isDraftOf(draft, name string) bool {
	if path.Dir(draft) != path.Dir(name) || draft == name || isRotationOf(draft, name) {
		return false
	}
	return strings.HasPrefix(draft, name+".") || sedTemporary.MatchString(path.Base(draft))
}
