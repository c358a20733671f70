package formats

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/arrowread"
	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/parquetread"
)

// binaryFormat recognises the files that are not text, by their first bytes.
func binaryFormat(head []byte) (string, error) {
	switch {
	case parquetread.Detect(head):
		return formatParquet, nil
	case arrowread.Detect(head):
		return formatArrow, nil
	case hasPrefix(head, "PK\x03\x04"):
		return formatExcel, nil
	case hasPrefix(head, "\xd0\xcf\x11\xe0"):
		return "", errors.New("this is an old or password-protected Excel file; save it as plain xlsx or CSV")
	}
	for magic, name := range map[string]string{"BZh91AY": "bzip2", "\xfd7zXZ": "xz", "7z\xbc\xaf": "7z", "\x04\x22\x4d\x18": "lz4"} {
		if hasPrefix(head, magic) {
			return "", fmt.Errorf("%s files cannot be read; unpack it, or use gzip or zstd", name)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" && head[99] == 0 {
		return "", errors.New("this is a tar archive; unpack it and give the folder")
	}
	return "", nil
}

// documentFormat recognises text that must be read whole. It returns "" for a file of lines.
func documentFormat(name string, head []byte, o Options) (string, error) {
	head = cell.Trim(head[:min(len(head), sampleBytes)])
	switch ext := extension(name); {
	case len(head) == 0 || o.Format == formatGroups || o.Format == formatEdges:
		return "", nil
	case !o.detects() && o.Format != formatTable:
		return o.Format, nil
	case hasPrefix(head, "<?xml") || strings.HasPrefix(strings.ToLower(string(head[:min(len(head), 16)])), "<!doctype"):
		return "", errors.New("this is XML or HTML, which cannot be read; export it as CSV, GML or an edge list")
	case head[0] == '[' && isJSONArray(head):
		return formatJSON, nil
	case hasJSONLinesExtension(name):
		return "", nil
	case ext == ".json" && head[0] != '{' && head[0] != '[':
		return "", fmt.Errorf("this is not JSON: it starts with %s", cell.Quote((&text{data: head}).next()))
	case head[0] == '{' && o.detects() && !o.namesColumns() && (ext == ".hif" || isHIF(head)):
		return formatHIF, nil
	case head[0] == '{' && isSpreadObject(head):
		return formatJSON, nil
	case !o.detects():
		return "", nil
	case ext == ".gml" || isGML(head):
		return formatGML, nil
	case ext == ".mtx" || isMatrix(head):
		return formatMatrix, nil
	}
	return "", nil
}

// isJSONArray tells an array of rows from a line that is an array of members.
func isJSONArray(head []byte) bool {
	rest := cell.Trim(head[1:])
	return hasPrefix(rest, "{") || hasPrefix(rest, "[") || string(rest) == "]"
}

// isSpreadObject reports whether a JSON object goes on past its first line.
func isSpreadObject(head []byte) bool { return string(cell.Trim((&text{data: head}).next())) == "{" }

// isHIF tells a HIF document from a line of JSON Lines, by the fields that its start shows.
func isHIF(head []byte) bool {
	sure := []string{"incidences", "network-type", "edge-dict", "hypergraph-data", "node-data"}
	var fields []string
	decoder := newJSONDecoder(head)
	err := eachField(decoder, func(name []byte) error {
		fields = append(fields, string(name))
		return decoder.SkipValue()
	})
	if slices.ContainsFunc(fields, func(name string) bool { return slices.Contains(sure, name) }) {
		return true
	}
	if err == nil && decoder.PeekKind() != 0 {
		return false
	}
	return len(withRole(fields, roleList, roleSender, roleMember)) == 0 && (len(fields) == 0 || isSpreadObject(head)) ||
		slices.Contains(fields, "edges") || err != nil && (slices.Contains(fields, "nodes") || slices.Contains(fields, "metadata"))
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
