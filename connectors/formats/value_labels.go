package formats

import (
	"strings"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// NormalizeLabel returns the label that a name has once it is read: trimmed, in Unicode's normal
// form C, with LF for each line break, and with bytes that are not UTF-8 taken as Windows-1252.
// Apply it to names from elsewhere before comparing them with [Rows.Labels].
func NormalizeLabel(name string) string { return string(cell.CleanLabel([]byte(name))) }

// isOtherCodePage recognises text that Windows-1252 would garble. That code page lacks some bytes,
// and its languages do not put four accented letters in a row.
func isOtherCodePage(label []byte) bool {
	run, invalid := 0, 0
	for len(label) > 0 {
		r, size := utf8.DecodeRune(label)
		run += size
		if r < utf8.RuneSelf {
			run, invalid = 0, 0
		} else if size == 1 {
			invalid++
			if strings.IndexByte("\x81\x8d\x8f\x90\x9d", label[0]) >= 0 {
				return true
			}
		}
		if run >= 4 && invalid >= 2 {
			return true
		}
		label = label[size:]
	}
	return false
}
