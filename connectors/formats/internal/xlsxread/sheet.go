package xlsxread

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// The bounds of a sheet.
const maxRows, maxColumns = 1 << 20, 1 << 14

// Position is the place of a cell, counted from 0.
type Position struct{ Row, Column int32 }

// String names the position as a spreadsheet does, such as B7.
func (p Position) String() string {
	letters := ""
	for column := p.Column + 1; column > 0; column = (column - 1) / 26 {
		letters = string('A'+(column-1)%26) + letters
	}
	return letters + strconv.Itoa(int(p.Row)+1)
}

func parsePosition(name string) (p Position, err error) {
	digits := strings.TrimLeft(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	row, err := strconv.Atoi(digits)
	letters := name[:len(name)-len(digits)]
	for _, letter := range letters {
		p.Column = 26*p.Column + letter - 'A' + 1
	}
	if err != nil || len(letters) > 3 || p.Column < 1 || p.Column > maxColumns || row < 1 || row > maxRows {
		return p, fmt.Errorf("%.20q is not the name of a cell", name)
	}
	return Position{int32(row - 1), p.Column - 1}, nil
}

// Kind says what a cell holds.
type Kind uint8

// The kinds of cell.
const (
	Value      Kind = iota
	Error           // such as #REF!, which is its text
	Uncomputed      // a formula that was saved without its result
)

// Cell is a cell that holds something.
type Cell struct {
	Position
	Kind Kind
	// Text has a date in RFC 3339, and a number as it is stored, unless its format makes it an identifier
	// such as 02134. Plain has that number as it is stored, too.
	Text, Plain string
}

// Sheet is the content of a worksheet.
type Sheet struct {
	Cells []Cell // by row, then by column
	// MergedDownTo gives the last row of each range of merged cells, by its first cell.
	MergedDownTo map[Position]int32
}

// sheetReader collects the cells of a sheet.
type sheetReader struct {
	Sheet
	book      *Book
	at        Position // of the last cell
	formulas  []int    // the cells that are formulas
	onlyZeros bool     // none of them has another result than 0
}

// Read returns the content of a sheet. It stops if cancelled returns an error.
func (b *Book) Read(info SheetInfo, cancelled func() error) (*Sheet, error) {
	r := &sheetReader{Sheet: Sheet{MergedDownTo: map[Position]int32{}}, book: b, at: Position{-1, -1}, onlyZeros: true}
	err := b.withPart(info.part, func(decoder *xml.Decoder) error {
		for ended := false; ; {
			token, err := decoder.RawToken()
			switch token := token.(type) {
			case xml.StartElement:
				err = errors.Join(r.readElement(decoder, token), cancelled())
			case xml.EndElement:
				ended = token.Name.Local == "worksheet"
			}
			if ended && errors.Is(err, io.EOF) { // by when the archive has checked the part's checksum
				return nil
			}
			if err != nil {
				return err
			}
		}
	})
	if err != nil {
		return nil, cmp.Or(cancelled(), errDamaged(err))
	}
	// XlsxWriter saves 0 for every formula, and asks for them to be computed.
	if b.uncomputed && r.onlyZeros {
		for _, i := range r.formulas {
			r.Cells[i].Kind = Uncomputed
		}
	}
	return &r.Sheet, nil
}

func attribute(element xml.StartElement, name string) string {
	for _, attribute := range element.Attr {
		if attribute.Name.Local == name {
			return attribute.Value
		}
	}
	return ""
}

func (r *sheetReader) readElement(decoder *xml.Decoder, element xml.StartElement) (err error) {
	switch element.Name.Local {
	case "row":
		r.at = Position{r.at.Row + 1, -1}
		if number := attribute(element, "r"); number != "" {
			r.at, err = parsePosition("A" + number)
			r.at.Column = -1
		}
	case "c":
		return r.readCell(decoder, element)
	case "mergeCell":
		from, to, isRange := strings.Cut(attribute(element, "ref"), ":")
		first, firstErr := parsePosition(from)
		last, lastErr := parsePosition(to)
		if isRange && firstErr == nil && lastErr == nil {
			r.MergedDownTo[first] = last.Row
		}
	}
	return err
}

// errorValues are what a formula gives when it fails. Pasting them as values may make them text.
const errorValues = " #NULL! #DIV/0! #VALUE! #REF! #NAME? #NUM! #N/A #SPILL! #CALC! #GETTING_DATA #ERROR! "

func (r *sheetReader) readCell(decoder *xml.Decoder, element xml.StartElement) (err error) {
	r.at.Column++
	if name := attribute(element, "r"); name != "" {
		if r.at, err = parsePosition(name); err != nil {
			return err
		}
	}
	if r.at.Row < 0 || r.at.Row >= maxRows || r.at.Column >= maxColumns {
		return errors.New("a cell lies outside the sheet")
	}
	if n := len(r.Cells); n > 0 && cmp.Or(cmp.Compare(r.at.Row, r.Cells[n-1].Row), cmp.Compare(r.at.Column, r.Cells[n-1].Column)) <= 0 {
		return fmt.Errorf("the cell %s is out of order", r.at)
	}
	content, err := readContent(decoder, "c")
	if err != nil {
		return err
	}
	c, kind := Cell{Position: r.at, Text: content.text}, attribute(element, "t")
	switch {
	case content.formula && (!content.hasValue || content.text == "" && kind != "str" && kind != "inlineStr"):
		c.Kind = Uncomputed
	case content.text == "":
	case kind == "s":
		index, err := strconv.Atoi(strings.TrimSpace(content.text))
		if err != nil || index < 0 || index >= len(r.book.strings) {
			return fmt.Errorf("the cell %s refers to a string that is not there", r.at)
		}
		c.Text = r.book.strings[index]
	case kind == "str" || kind == "inlineStr":
		c.Text = unescape(content.text)
	case kind == "" || kind == "n":
		if style, _ := strconv.Atoi(attribute(element, "s")); style >= 0 && style < len(r.book.formats) { // none is the first
			c.Text, c.Plain = r.book.numberCell(content.text, r.book.formats[style])
		}
	}
	c.Plain = cmp.Or(c.Plain, c.Text)
	if c.Kind == Value && (kind == "e" || strings.HasPrefix(c.Text, "#") && slices.Contains(strings.Fields(errorValues), c.Text)) {
		c.Kind = Error
	}
	if c.Text != "" || c.Kind == Uncomputed {
		if content.formula {
			r.formulas = append(r.formulas, len(r.Cells))
			r.onlyZeros = r.onlyZeros && (content.text == "0" || c.Kind == Uncomputed)
		}
		r.Cells = append(r.Cells, c)
	}
	return nil
}
