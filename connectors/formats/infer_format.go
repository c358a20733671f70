package formats

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/arrowread"
	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/parquetread"
)

// The formats that have a syntax of their own, besides those in options.go.
const (
	formatGraphML   = "graphml"
	formatPajek     = "pajek"
	formatHMETIS    = "hmetis"
	formatMETIS     = "metis"
	formatAdjacency = "adjlist"
	formatNodeLink  = "node-link"
	formatMail      = "mbox"
)

// fileFormat is one kind of file: how it is recognised, and how it is read or else converted.
type fileFormat struct {
	name  string // as Options.Format has it; empty if the format is refused
	title string // for the user
	// A file is of the format if it has one of the extensions, or if its start matches.
	extensions string
	matches    func(*fileStart) bool
	// binary says that the match is sure, so that it holds whatever the options say.
	binary bool
	// read adds the rows of a whole file. It may add to the reading, which starts with the title.
	read func(b *builder, d *document) error
	// expansion is the memory that read needs for each byte of the file, besides the file and the labels, as
	// measured on compact files of edges between numbers.
	expansion int64
	remedy    string
}

// fileFormats lists every format but those of plain lines. Where two match, the first is taken.
func fileFormats() []fileFormat {
	return slices.Concat([]fileFormat{
		{name: formatParquet, title: "Parquet", binary: true, matches: byHead(parquetread.Detect), read: (*builder).readParquet},
		{name: formatArrow, title: "Arrow", binary: true, matches: byHead(arrowread.Detect), read: (*builder).readArrow, expansion: 1},
		{name: formatExcel, title: "xlsx", binary: true, matches: startsWith("PK\x03\x04"), read: (*builder).readExcel},
		// jsonFormat tells apart these three, and JSON Lines.
		{name: formatJSON, title: "JSON", read: (*builder).readJSON, expansion: 1},
		{name: formatHIF, title: "HIF", read: (*builder).readHIF, expansion: 4},
		{name: formatNodeLink, title: "node-link JSON", read: (*builder).readNodeLink, expansion: 10},
		{name: formatGraphML, title: "GraphML", extensions: " .graphml ", matches: hasXMLRoot("graphml"), read: (*builder).readGraphML, expansion: 9},
		{name: formatGML, title: "GML", extensions: " .gml ", matches: byHead(isGML), read: (*builder).readGML, expansion: 17},
		{name: formatMatrix, title: "Matrix Market", extensions: " .mtx ", matches: byHead(isMatrix), read: (*builder).readMatrix},
		{name: formatMail, title: "mail", extensions: " .mbox .eml ", matches: isMail, read: (*builder).readMail, expansion: 1},
		{name: formatPajek, title: "Pajek", extensions: " .paj ", matches: isPajek, read: (*builder).readPajek, expansion: 3},
		{name: formatMETIS, title: "METIS", matches: isMETIS, read: (*builder).readMETIS, expansion: 2},
		{name: formatHMETIS, title: "hMETIS", matches: isHMETIS, read: (*builder).readHMETIS, expansion: 2},
		{name: formatAdjacency, title: "adjacency lists", extensions: " .adjlist ", matches: isAdjacency, read: (*builder).readAdjacency, expansion: 4},
	}, foreignFormats())
}

// fileStart is what a format is recognised by.
type fileStart struct {
	extension string
	head      []byte // up to sampleBytes
	whole     bool   // the head is all of the file
}

// lines returns up to count of the first lines, trimmed, without blank ones and comments.
func (s *fileStart) lines(count int, commentMarks string) [][]byte {
	var lines [][]byte
	for t := (text{data: s.head}); !t.done() && len(lines) < count; {
		if line := t.next(); !isComment(line, commentMarks) {
			lines = append(lines, cell.Trim(line))
		}
	}
	return lines
}

// firstLine returns the first line that is not blank or a comment, or nil.
func (s *fileStart) firstLine(commentMarks string) []byte {
	if lines := s.lines(1, commentMarks); len(lines) > 0 {
		return lines[0]
	}
	return nil
}

func byHead(matches func(head []byte) bool) func(*fileStart) bool {
	return func(s *fileStart) bool { return matches(s.head) }
}

func startsWith(prefixes ...string) func(*fileStart) bool {
	return func(s *fileStart) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return hasPrefix(s.head, prefix) })
	}
}

func hasPrefixFold(data []byte, prefix string) bool {
	return len(data) >= len(prefix) && bytes.EqualFold(data[:len(prefix)], []byte(prefix))
}

// recognise returns the first of the eligible formats that the content shows, or else the extension.
func recognise(s *fileStart, eligible func(*fileFormat) bool) (string, error) {
	formats := slices.DeleteFunc(fileFormats(), func(f fileFormat) bool { return !eligible(&f) })
	i := slices.IndexFunc(formats, func(f fileFormat) bool { return f.matches != nil && f.matches(s) })
	if i < 0 {
		i = slices.IndexFunc(formats, func(f fileFormat) bool { return inWordList(f.extensions, s.extension) })
	}
	switch {
	case i < 0:
		return "", nil
	case formats[i].read != nil:
		return formats[i].name, nil
	case formats[i].binary:
		return "", fmt.Errorf("this is %s; %s", formats[i].title, formats[i].remedy)
	}
	return "", fmt.Errorf("this is %s, which cannot be read (if it is not, set --input-format); %s", formats[i].title, formats[i].remedy)
}

// binaryFormat recognises the files that are not text, by their first bytes.
func binaryFormat(head []byte) (string, error) {
	return recognise(&fileStart{head: head}, func(f *fileFormat) bool { return f.binary })
}

// documentFormat recognises text that must be read whole. It returns "" for a file of lines. Data is
// all of the file, or more than sampleBytes of it.
func documentFormat(name string, data []byte, o Options) (string, error) {
	start := &fileStart{extension: extension(name), head: data[:min(len(data), sampleBytes)], whole: len(data) <= sampleBytes}
	switch head := cell.Trim(start.head); {
	case len(head) == 0 || o.Format == formatGroups || o.Format == formatEdges:
		return "", nil
	case !o.detects() && o.Format != formatTable:
		return o.Format, nil
	case head[0] == '[' && isJSONArray(head):
		return formatJSON, nil
	case head[0] == '{':
		return jsonFormat(name, data, o), nil
	}
	format, err := recognise(start, func(f *fileFormat) bool {
		// A line may be anything in a file that the user calls a table, but for the start of XML.
		return !f.binary && (o.detects() && !hasJSONLinesExtension(name) || f.title == xmlTitle)
	})
	if first := start.firstLine(""); format == "" && start.extension == ".json" && !hasPrefix(first, "[") {
		return "", cmp.Or(err, fmt.Errorf("this is not JSON: it starts with %s", cell.Quote(first)))
	}
	return format, err
}

// takesColumns reports whether the options members and group mean anything in a format.
func takesColumns(format string) bool {
	return format == formatTable || format == formatMail || format == formatPajek
}

func withoutCompression(name string) string {
	for _, extension := range []string{".gz", ".gzip", ".zst", ".zstd"} {
		if strings.EqualFold(path.Ext(name), extension) {
			return name[:len(name)-len(extension)]
		}
	}
	return name
}

func extension(name string) string { return strings.ToLower(path.Ext(withoutCompression(name))) }

func hasJSONLinesExtension(name string) bool {
	return extension(name) == ".jsonl" || extension(name) == ".ndjson"
}
