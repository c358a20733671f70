package xlsxread

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/xuri/nfp"
)

// numberFormat is what a cell's format says that its number means.
type numberFormat struct {
	date, clock bool
	// code, for a format such as 00000 or "SKU-"0000 that makes an identifier of a whole number, has
	// its literals and placeholders.
	code []nfp.Token
}

func (b *Book) readStyles(part string) error {
	var styles struct {
		Custom []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			Format int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := decodePart(b, part, &styles); err != nil {
		return err
	}
	custom := map[int]numberFormat{}
	for _, format := range styles.Custom {
		custom[format.ID] = parseFormat(format.Code)
	}
	for _, style := range styles.Cells {
		format, ok := custom[style.Format]
		if !ok {
			format = builtInFormat(style.Format)
		}
		b.formats = append(b.formats, format)
	}
	return nil
}

// builtInFormat knows the numbered formats of ECMA-376, 18.8.30, with the East Asian and Thai ones.
func builtInFormat(id int) numberFormat {
	within := func(lo, hi int) bool { return id >= lo && id <= hi }
	switch {
	case within(18, 21), id == 45, id == 47, within(32, 35), within(55, 56), within(75, 76), id == 78, id == 80:
		return numberFormat{clock: true}
	case within(14, 22), within(27, 36), within(50, 58), within(71, 77), id == 81:
		return numberFormat{date: true}
	}
	return numberFormat{}
}

func parseFormat(code string) (f numberFormat) {
	const longest = 255 // as in Excel
	if len(code) > 4*longest {
		return f
	}
	parser := nfp.NumberFormatParser()
	sections := parser.Parse(code)
	if len(sections) == 0 {
		return f
	}
	// A later section may be the general case, as in [<=99999]00000;00000-0000, so those are left alone.
	tokens, plain, identifies, digits := sections[0].Items, true, false, 0
	for i, token := range tokens {
		switch value := strings.ToLower(token.TValue); token.TType {
		case nfp.TokenTypeElapsedDateTimes: // a duration, which is a number
			return numberFormat{}
		case nfp.TokenTypeDateTimes:
			clock := strings.ContainsAny(value, "hs/") // the last is of AM/PM
			f.clock, f.date = f.clock || clock, f.date || !clock && strings.Trim(value, "m") != ""
			f.date = f.date || len(value) > 2 && value[0] == 'm'
		case nfp.TokenTypeZeroPlaceHolder, nfp.TokenTypeHashPlaceHolder:
			digits += strings.Count(value, "0")
			identifies = identifies || digits > 1 || slices.ContainsFunc(tokens[:i], isMark)
		case nfp.TokenTypeLiteral, nfp.TokenTypeColor:
		default:
			plain = false
		}
	}
	if plain && identifies && !f.date && !f.clock {
		f.code = tokens
	}
	return f
}

// isMark reports whether a token is text that is neither a currency sign nor spacing.
func isMark(token nfp.Token) bool {
	return token.TType == nfp.TokenTypeLiteral && strings.ContainsFunc(token.TValue, func(r rune) bool { return !unicode.IsSpace(r) && !unicode.Is(unicode.Sc, r) && r != '+' })
}

// numberCell returns a number in a format.
func (b *Book) numberCell(stored string, f numberFormat) (text, plain string) {
	if f.code != nil && stored != "" && strings.Trim(stored, "0123456789") == "" {
		return f.identifier(stored), stored
	}
	if !f.date && !f.clock {
		return stored, stored
	}
	const year10000 = 2_958_466
	days, err := strconv.ParseFloat(stored, 64)
	if err != nil || !(days >= 0 && days < year10000) {
		return stored, stored
	}
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if b.from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if days < 60 { // Excel counts a 29 February 1900
		start = start.AddDate(0, 0, 1)
	}
	moment := time.Unix(start.Unix()+int64(math.Round(days*24*60*60)), 0).UTC()
	text = moment.Format(time.RFC3339)
	if !f.date && days < 1 {
		text = moment.Format(time.TimeOnly)
	}
	return text, text
}

// identifier fills the placeholders with digits, from the right. The first takes all that are left.
func (f numberFormat) identifier(digits string) string {
	isPlaceholder := func(token nfp.Token) bool {
		return token.TType == nfp.TokenTypeZeroPlaceHolder || token.TType == nfp.TokenTypeHashPlaceHolder
	}
	first, text := slices.IndexFunc(f.code, isPlaceholder), ""
	for i, token := range slices.Backward(f.code) {
		if token.TType == nfp.TokenTypeLiteral {
			text = token.TValue + text
		} else if isPlaceholder(token) {
			cut := max(len(digits)-len(token.TValue), 0)
			if i == first {
				cut = 0
			}
			zeros := max(strings.Count(token.TValue, "0")-len(digits[cut:]), 0)
			text, digits = strings.Repeat("0", zeros)+digits[cut:]+text, digits[:cut]
		}
	}
	return text
}
