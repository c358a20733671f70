package formats

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// missingWords are what programs write for a value that is not there.
var missingWords = []string{"NULL", "null", "NA", "N/A", "#N/A", "NaN", "nan", "None", "NaT", `\N`, "<NA>"}

func isMissing(text []byte) bool {
	return len(text) == 0 || text[0] > '9' && slices.Contains(missingWords, string(text)) || string(text) == "#N/A"
}

// parseWeight reads a cell of the weight column; an empty one gives zero.
func (b *builder) parseWeight(c cell.Value, line int) (float64, error) {
	if len(c.Text) == 0 && c.Kind != cell.List {
		return 0, nil
	}
	weight, ok, err := b.parseNumber(c, line)
	if err != nil {
		return 0, fmt.Errorf("the weight %w", err)
	}
	if !ok || !(weight > 0) || math.IsInf(weight, 0) {
		return 0, fmt.Errorf("the weight %s is not a positive number; weight: none ignores weights", cell.Quote(c.Text))
	}
	return weight, nil
}

// parseNumber reads a number that may have a decimal comma and marks between its thousands.
func (b *builder) parseNumber(c cell.Value, line int) (value float64, ok bool, err error) {
	if n, ok := plainNumber(c.Text); ok {
		return float64(n), true, nil
	}
	value, ok = parseFloat(c.Text)
	if c.Kind == cell.Number || ok && bytes.IndexByte(c.Text, '.') < 0 {
		return value, ok, nil
	}
	// Only something like 1.234 is both a Go number and one with a mark between its thousands.
	if dot := len(c.Text) - 4; ok && (dot < 1 || dot > 4 || c.Text[dot] != '.' || c.Text[0] == '0') {
		return value, true, b.locale.decimals.observe(decimalPoint, c.Text, &b.diagnostics, line)
	}
	withPoint, pointFits := parseGrouped(c.Text, pointNumber(), ".")
	withComma, commaFits := parseGrouped(c.Text, commaNumber(), ",")
	switch {
	case pointFits && commaFits:
		if withPoint != withComma && b.locale.decimals.resolve(c.Text, ok, &b.diagnostics, line) == decimalComma {
			return withComma, true, nil
		}
		return withPoint, true, nil
	case pointFits:
		return withPoint, true, b.locale.decimals.observe(decimalPoint, c.Text, &b.diagnostics, line)
	case commaFits:
		return withComma, true, b.locale.decimals.observe(decimalComma, c.Text, &b.diagnostics, line)
	}
	return value, ok, nil
}

// readDigits reads the digits from a position, and returns where they end. The number is right if
// there are at most maxPlainDigits.
func readDigits(data []byte, at int) (n uint64, end int) {
	if at+8 <= len(data) {
		var count int
		n, count = leadingDigits(binary.LittleEndian.Uint64(data[at:]))
		at += count
		if count < 8 {
			return n, at
		}
	}
	for ; at < len(data) && data[at]-'0' <= 9; at++ {
		n = n*10 + uint64(data[at]-'0')
	}
	return n, at
}

// leadingDigits converts the digits at the start of eight bytes at once, which avoids a mispredicted branch
// for each number.
func leadingDigits(word uint64) (n uint64, count int) {
	const each = 0x0101010101010101
	word ^= '0' * each
	count = bits.TrailingZeros64((word|(word+(0x80-10)*each))&(0x80*each)) >> 3
	word = (word << (64 - 8*uint(count)) * (10<<8 + 1) >> 8) & 0x00ff00ff00ff00ff
	return ((word * (100<<16 + 1) >> 16) & 0x0000ffff0000ffff) * (10000<<32 + 1) >> 32, count
}

// parseFloat is strconv.ParseFloat without the spellings that only programs use.
func parseFloat(text []byte) (float64, bool) {
	if len(text) == 0 || bytes.ContainsAny(text, "xX_nN") {
		return 0, false
	}
	value, err := strconv.ParseFloat(string(text), 64)
	return value, err == nil
}

var (
	pointNumber = lazyRegexp(`^[+-]?([1-9]\d{0,2}([,'’ \x{a0}\x{202f}]\d{3})+|\d*)(\.\d+)?([eE][+-]?\d+)?$`)
	commaNumber = lazyRegexp(`^[+-]?([1-9]\d{0,2}([.'’ \x{a0}\x{202f}]\d{3})+|\d*)(,\d+)?([eE][+-]?\d+)?$`)
)

func parseGrouped(text []byte, form *regexp.Regexp, decimalMark string) (float64, bool) {
	if !form.Match(text) {
		return 0, false
	}
	return parseFloat(bytes.Map(func(r rune) rune {
		switch {
		case string(r) == decimalMark:
			return '.'
		case strings.ContainsRune("0123456789+-eE", r):
			return r
		}
		return -1
	}, text))
}

// looksNumeric reports whether text is a number in any spelling.
func looksNumeric(text []byte) bool {
	if _, ok := plainNumber(text); ok {
		return true
	}
	if len(text) == 0 || text[0] > '9' {
		return false
	}
	_, ok := parseFloat(bytes.Replace(text, []byte(","), []byte("."), 1))
	return ok
}

// wholeNumber returns the digits of an integer that may have been saved as 7.0. It leaves 7.000,
// which may be seven thousand.
func wholeNumber(text []byte) (digits []byte, ok bool) {
	digits = text
	if dot := bytes.IndexByte(text, '.'); dot >= 0 && dot < len(text)-1 && dot != len(text)-4 && len(bytes.TrimRight(text, "0")) == dot+1 {
		digits = text[:dot]
	}
	unsigned := bytes.TrimPrefix(digits, []byte("-"))
	if len(unsigned) == 0 || slices.ContainsFunc(unsigned, func(c byte) bool { return c-'0' > 9 }) {
		return text, false
	}
	return digits, true
}

// maxPlainDigits is the most digits that always fit an int64.
const maxPlainDigits = 18

// plainNumber reads text that is the one usual spelling of a whole number: 7, but not 07 or +7.
func plainNumber(text []byte) (n uint64, ok bool) {
	if len(text) == 0 || len(text) > maxPlainDigits || text[0] == '0' && len(text) > 1 {
		return 0, false
	}
	for _, c := range text {
		c -= '0'
		if c > 9 {
			return 0, false
		}
		n = n*10 + uint64(c)
	}
	return n, true
}

func parseInteger(text []byte) (int64, bool) {
	digits, _ := wholeNumber(text)
	n, err := strconv.ParseInt(string(digits), 10, 64)
	return n, err == nil
}

func parseCount(text []byte) (int64, bool) {
	n, ok := parseInteger(text)
	return n, ok && n >= 0
}
