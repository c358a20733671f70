package formats

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// NormalizeLabel returns the label that a name has once it is read: trimmed, in Unicode's normal
// form C, with LF for each line break, and with bytes that are not UTF-8 taken as Windows-1252.
// Apply it to names from elsewhere before comparing them with [Rows.Labels].
func NormalizeLabel(name string) string { return string(cleanLabel([]byte(name))) }

// cleanLabel returns a label as trimmed, NFC-normalised UTF-8. Bytes that are not UTF-8 are taken
// as Windows-1252 where they stand, so that the result does not depend on the rest of the file.
// A line break within it becomes LF.
func cleanLabel(label []byte) []byte {
	if bytes.ContainsAny(label, "\r\v") {
		label = []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\v", "\n").Replace(string(label)))
	}
	if !slices.ContainsFunc(label, func(c byte) bool { return c >= utf8.RuneSelf }) {
		return trim(label)
	}
	if !utf8.Valid(label) {
		var mended []byte
		for len(label) > 0 {
			r, size := utf8.DecodeRune(label)
			if size == 1 {
				r = charmap.Windows1252.DecodeByte(label[0])
			}
			mended, label = utf8.AppendRune(mended, r), label[size:]
		}
		label = mended
	}
	return norm.NFC.Bytes(trim(label))
}

// isOtherCodePage recognises text that Windows-1252 would garble. That code page lacks some bytes,
// and its languages do not put four accented letters in a row.
func isOtherCodePage(label []byte) bool {
	run, invalid := 0, 0
	for len(label) > 0 {
		r, size := utf8.DecodeRune(label)
		if run += size; r < utf8.RuneSelf {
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

// trim removes white space, and the invisible marks that editors leave, from both ends.
func trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0]-'!' <= '~'-'!' && text[n-1]-'!' <= '~'-'!' {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool {
		const zeroWidthSpace, byteOrderMark, endOfFile = '\u200b', '\ufeff', '\x1a'
		return unicode.IsSpace(r) || r == zeroWidthSpace || r == byteOrderMark || r == endOfFile
	})
}
