package formats

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// sourceReading is how a source's first input was read. Inference favours it for all later input,
// which may be too short to show it. Cursors store it, so its JSON keys are a stored format.
//
// Inference may call its methods on nil, which knows nothing.
type sourceReading struct {
	// First is the file or message that settled it, and Shape what it held, in words.
	First string `json:"first,omitempty"`
	Shape string `json:"shape,omitempty"`
	// Origin is that of First if the source keeps its history, as a rotated log's name is used again.
	Origin int64 `json:"origin,omitempty"`
	// The next five hold for files of lines with the same Extension.
	Extension   string   `json:"extension,omitempty"`
	Delimiter   string   `json:"delimiter,omitempty"`
	SpacedNames bool     `json:"spaced_names,omitempty"`
	Hashtags    bool     `json:"hashtags,omitempty"`
	Header      []string `json:"header,omitempty"`
	// Members are the columns of a table, and Separator is how their cells are split.
	Members   []string `json:"members,omitempty"`
	Separator string   `json:"separator,omitempty"`
	// Guessed says that no mark in the cells showed the Separator, so later input may overturn it.
	Guessed bool `json:"guessed,omitempty"`
	// FolderGroups are the first groups under the partition Folder, to notice them under another in a later poll.
	Folder       string   `json:"folder,omitempty"`
	FolderGroups []string `json:"folder_groups,omitempty"`

	readState
}

// readState is the state of one read of a source, which is not stored.
type readState struct {
	current    filePlace // the file being read
	messages   bool      // the source is a subject
	overturned bool      // rows that were read already rely on a guess that proved wrong
}

// filePlace identifies a file's content.
type filePlace struct {
	Name   string
	Origin int64
}

// The shapes of files of lines that are no table.
const (
	shapeGroups = "a group on each line"
	shapeEdges  = "edges"
)

// known reports whether there is a reading to follow. The file that settled it follows none, so
// that it is read the same way however often it grows.
func (r *sourceReading) known() bool {
	return r != nil && r.Shape != "" && r.current != filePlace{r.First, r.Origin}
}

func (r *sourceReading) hasGroups() bool { return r.known() && r.Shape == shapeGroups }

func (r *sourceReading) hasHashtags() bool { return r.known() && r.Hashtags }

// delimiterFor returns the mark between the members of groups, and whether their names have spaces.
func (r *sourceReading) delimiterFor(name string) (mark string, spacedNames bool) {
	if !r.hasGroups() || r.Extension != extension(name) || r.Delimiter == blanks || r.Delimiter == anyDelimiter {
		return "", false
	}
	return r.Delimiter, r.SpacedNames
}

func (r *sourceReading) headerFor(name string) (columns []string, delimiters string) {
	if !r.known() || r.Extension != extension(name) {
		return nil, ""
	}
	return r.Header, r.Delimiter
}

func (r *sourceReading) hasMembers(columns []string) bool {
	return r.known() && all(columns, r.isMember) && len(columns) == len(r.Members)
}

func (r *sourceReading) isMember(column string) bool {
	return slices.ContainsFunc(r.Members, func(member string) bool { return foldName(member) == foldName(column) })
}

// membersAmong returns the source's member columns, if a table has them all.
func (r *sourceReading) membersAmong(columns []string) []int {
	if !r.known() {
		return nil
	}
	var found []int
	for i, column := range columns {
		if r.isMember(column) {
			found = append(found, i)
		}
	}
	if len(found) != len(r.Members) {
		return nil
	}
	return found
}

// separatorOf returns how the source splits the cells of a column, or "".
func (r *sourceReading) separatorOf(column string) string {
	if !r.known() || !r.isMember(column) {
		return ""
	}
	return r.Separator
}

// checkMessage refuses a message whose only claim to hold members is that it has no other field. A
// subject often carries status reports too, and {"status": "payment failed"} is no pair.
func (r *sourceReading) checkMessage(column string, sample []cell.Row, index int) error {
	if r == nil || !r.messages || r.hasMembers([]string{column}) {
		return nil
	}
	if r.known() {
		return fmt.Errorf("the message has no field with members, whereas %s was read as %s; if %s holds them, set members", cell.Quote(r.First), r.Shape, cell.Quote(column))
	}
	role, _ := roleOf(column)
	listed := func(text []byte) bool {
		return bytes.ContainsAny(text, ";|") || isPrinted(text) || bytes.Count(text, []byte(",")) > bytes.Count(text, []byte(", "))
	}
	if role == roleUnknown && !holdsLists(sample, index) && !slices.ContainsFunc(columnTexts(sample, index), listed) {
		return fmt.Errorf("the message has no field with members; if %s holds them, set members", cell.Quote(column))
	}
	return nil
}

// adoptLayout takes in what inferring a file's layout found. A file that is resumed has had its notices.
func (b *builder) adoptLayout(l *layout, resumed bool) {
	l.adopted, l.resumed = true, resumed
	b.revised = b.revised || l.revised || l.extras() != ""
	b.check.resumed = b.check.resumed || resumed
	if resumed {
		l.plan.notices = nil
	} else {
		b.comments += l.skipped
	}
	b.layout = l
	if l.plan.members != nil {
		return // its first row adopts the plan
	}
	b.check.lines = b.check.lines || l.format == formatGroups
	b.check.inferred = true
	found := sourceReading{Shape: shapeEdges}
	if l.format == formatGroups {
		found = sourceReading{Shape: shapeGroups, Extension: l.extension, Delimiter: l.delimiters, SpacedNames: l.spacedNames, Hashtags: l.hashtags}
	}
	if l.hasData {
		b.follow(found, resumed)
	}
}

// adoptPlan takes in what inferring a table's plan found.
func (b *builder) adoptPlan(p *plan) {
	p.adopted, b.check.inferred = true, true
	b.revised = b.revised || p.revised || p.extras() != ""
	for _, notice := range p.notices {
		b.warn(0, notice)
	}
	b.adoptUnused(p)
	if p.time >= 0 && strings.Contains(foldName(p.columns[p.time]), "date") {
		b.check.calendar = p.columns[p.time]
	}
	if p.groupsRows && p.group >= 0 {
		p.folder = p.folderOf(b.options.source.current.Name)
	}
	found := sourceReading{Members: p.memberNames(), Guessed: p.guessed}
	if b.options.Separator == "" {
		found.Separator = p.separator
	}
	found.Shape = "a table with members from " + quotedList(found.Members)
	if p.matrix.shape != noMatrix {
		found.Shape, found.Members = "a matrix", nil
	}
	if l := b.layout; l != nil && &l.plan == p && l.header != nil && p.matrix.shape == noMatrix {
		found.Extension, found.Delimiter, found.Header = l.extension, l.delimiters, l.header
	}
	b.follow(found, b.layout != nil && &b.layout.plan == p && b.layout.resumed)
}

// follow settles the source's reading, or reports input that differs from it.
func (b *builder) follow(found sourceReading, quiet bool) {
	r := b.options.source
	if !r.known() {
		if found.Separator == "" && found.Shape == r.Shape {
			found.Separator, found.Guessed = r.Separator, r.Guessed // which a later file showed
		}
		found.First, found.Origin, found.readState = cmp.Or(r.current.Name, b.position(0)), r.current.Origin, r.readState
		found.Folder, found.FolderGroups = r.Folder, r.FolderGroups
		*r = found
		return
	}
	sameColumns := slices.ContainsFunc(found.Members, r.isMember)
	var was, is string
	switch {
	case !sameColumns && found.Shape != r.Shape:
		was, is = r.Shape, found.Shape
	case sameColumns && (r.Separator == "" || r.Separator == noColumn || r.Guessed) && found.Separator != "" && !found.Guessed:
		if r.Separator == " " && found.Separator != " " {
			r.First, r.Origin, r.overturned = cmp.Or(r.current.Name, b.position(0)), r.current.Origin, true
		}
		r.Separator, r.Guessed = found.Separator, false
	case sameColumns && r.Separator != "" && found.Separator != "" && found.Separator != noColumn && found.Separator != r.Separator:
		was, is = describeSeparator(r.Separator), describeSeparator(found.Separator)
	case found.Shape == shapeGroups && found.Extension == r.Extension && describeDelimiters(found.Delimiter) != describeDelimiters(r.Delimiter) && b.layout.splits:
		was, is = "members separated by "+describeDelimiters(r.Delimiter), "members separated by "+describeDelimiters(found.Delimiter)
	}
	if was != "" && !quiet {
		b.warn(0, fmt.Sprintf("this differs from the rest of the source, and was read as %s, whereas %s was read as %s; "+
			"if it does not belong, leave it out, or set the options that all must follow", is, cell.Quote(r.First), was))
	}
}
