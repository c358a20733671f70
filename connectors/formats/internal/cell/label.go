package cell

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// CleanLabel returns a label as trimmed, NFC-normalised UTF-8. Bytes that are not UTF-8 are taken
// as Windows-1252 where they stand, so that the result does not depend on the rest of the file.
// A line break within it becomes LF.
func CleanLabel(label []byte) []byte {
	if !slices.ContainsFunc(label, func(c byte) bool { return c < ' ' || c >= utf8.RuneSelf }) {
		return Trim(label)
	}
	if bytes.ContainsAny(label, "\r\v") {
		label = []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\v", "\n").Replace(string(label)))
	}
	if !utf8.Valid(label) {
		var decoded []byte
		for len(label) > 0 {
			r, size := utf8.DecodeRune(label)
			if size == 1 {
				r = charmap.Windows1252.DecodeByte(label[0])
			}
			decoded, label = utf8.AppendRune(decoded, r), label[size:]
		}
		label = decoded
	}
	return norm.NFC.Bytes(Trim(label))
}

// Trim removes white space, and the invisible marks that editors leave, from both ends.
func Trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0]-'!' <= '~'-'!' && text[n-1]-'!' <= '~'-'!' {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool {
		const zeroWidthSpace, byteOrderMark, endOfFile = '\u200b', '\ufeff', '\x1a'
		return unicode.IsSpace(r) || r == zeroWidthSpace || r == byteOrderMark || r == endOfFile
	})
}

// Quote shows a piece of input in a message: short, and with nothing that a terminal would act on.
func Quote[T string | []byte](text T) string {
	const most = 60
	if len(text) > most {
		return strconv.Quote(strings.ToValidUTF8(string(text[:most]), "") + "…")
	}
	return strconv.Quote(string(text))
}
