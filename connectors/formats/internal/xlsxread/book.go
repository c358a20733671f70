package xlsxread

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// Book is an open workbook.
type Book struct {
	// Sheets lists the worksheets in their order.
	Sheets []SheetInfo

	parts    map[string]*zip.File // by name, in lower case
	strings  []string
	formats  []numberFormat // by style
	from1904 bool
	// uncomputed says that the writer asked for the formulas to be computed when the file is opened.
	uncomputed bool
}

// SheetInfo describes a sheet.
type SheetInfo struct {
	Name   string
	Hidden bool
	part   string
}

func errDamaged(cause error) error { return fmt.Errorf("the xlsx file is damaged: %w", cause) }

// Open reads all of a workbook but its sheets. The book refers to data, which must not change.
// It first tells hold about how much memory the sheets will take, and returns any error from there.
func Open(data []byte, hold func(bytes int64) error) (*Book, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errors.New("the xlsx file is cut short or damaged")
	}
	b := &Book{parts: map[string]*zip.File{}}
	size, main := uint64(0), ""
	for _, file := range archive.File {
		size += min(file.UncompressedSize64, math.MaxInt64>>20) // reading a part fails if it is longer than this
		name := strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(file.Name, `\`, "/"), "/"))
		b.parts[name] = file
		if path.Base(name) == "workbook.xml" {
			main = name
		}
	}
	switch {
	case size > uint64(limits.Unpacked(len(data))):
		return nil, limits.ErrUnpacked
	case b.parts["xl/workbook.bin"] != nil:
		return nil, errors.New("this is a binary workbook (xlsb); save it as xlsx")
	case b.parts["content.xml"] != nil:
		return nil, errors.New("this is an OpenDocument file (ods); save it as xlsx")
	case main == "":
		return nil, errors.New("this is a zip archive, but not an xlsx workbook; unpack it, or save it as xlsx")
	}
	const perByte = 3 // of XML
	if err := hold(int64(len(data)) + perByte*int64(size)); err != nil {
		return nil, err
	}
	if err := b.readWorkbook(main); err != nil {
		return nil, errDamaged(err)
	}
	return b, nil
}

// withPart calls read with a decoder of a part of the archive.
func (b *Book) withPart(name string, read func(*xml.Decoder) error) error {
	file := b.parts[strings.ToLower(name)]
	if file == nil {
		return fmt.Errorf("it lacks the part %q", name)
	}
	content, err := file.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	decoder := xml.NewDecoder(content)
	decoder.CharsetReader = func(name string, text io.Reader) (io.Reader, error) {
		encoding, err := htmlindex.Get(name)
		if err != nil {
			return nil, err
		}
		return encoding.NewDecoder().Reader(text), nil
	}
	return read(decoder)
}

func decodePart[T any](b *Book, name string, into *T) error {
	return b.withPart(name, func(decoder *xml.Decoder) error { return decoder.Decode(into) })
}

func (b *Book) readWorkbook(name string) error {
	var workbook struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		Parts []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	folder := path.Dir(name)
	if err := errors.Join(decodePart(b, name, &workbook), decodePart(b, path.Join(folder, "_rels/workbook.xml.rels"), &links)); err != nil {
		return err
	}
	b.from1904, b.uncomputed = workbook.Properties.From1904, workbook.Calculation.OnLoad
	sheetParts, stringsPart, stylesPart := map[string]string{}, path.Join(folder, "sharedStrings.xml"), path.Join(folder, "styles.xml")
	for _, part := range links.Parts {
		target, absolute := strings.CutPrefix(strings.ReplaceAll(part.Target, `\`, "/"), "/")
		if !absolute {
			target = path.Join(folder, target)
		}
		switch path.Base(part.Type) {
		case "worksheet":
			sheetParts[part.ID] = target
		case "sharedStrings":
			stringsPart = target
		case "styles":
			stylesPart = target
		}
	}
	for _, sheet := range workbook.Sheets {
		if part, ok := sheetParts[sheet.ID]; ok { // and not a chart
			b.Sheets = append(b.Sheets, SheetInfo{Name: sheet.Name, Hidden: sheet.State != "" && sheet.State != "visible", part: part})
			delete(sheetParts, sheet.ID)
		}
	}
	if b.parts[strings.ToLower(stringsPart)] != nil {
		if err := b.withPart(stringsPart, b.readStrings); err != nil {
			return err
		}
	}
	if b.parts[strings.ToLower(stylesPart)] != nil {
		return b.readStyles(stylesPart)
	}
	return nil
}

func (b *Book) readStrings(decoder *xml.Decoder) error {
	for {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if element, ok := token.(xml.StartElement); ok && element.Name.Local == "si" {
			content, err := readContent(decoder, "si")
			if err != nil {
				return err
			}
			b.strings = append(b.strings, unescape(content.text))
		}
	}
}

// content is what a cell or a shared string holds.
type content struct {
	text              string // of the v element, or of all the t elements
	hasValue, formula bool
}

// readContent reads up to the end of the named element.
func readContent(decoder *xml.Decoder, name string) (c content, err error) {
	var text []byte
	inText, phonetic := false, false // a phonetic run says how to pronounce the text
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return c, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			inText = token.Name.Local == "v" || token.Name.Local == "t" && !phonetic
			c.hasValue, c.formula = c.hasValue || inText, c.formula || token.Name.Local == "f"
			phonetic = phonetic || token.Name.Local == "rPh"
		case xml.CharData:
			if inText {
				text = append(text, token...)
			}
		case xml.EndElement:
			if token.Name.Local == name {
				c.text = string(text)
				return c, nil
			}
			inText, phonetic = false, phonetic && token.Name.Local != "rPh"
		}
	}
}

// unescape decodes the characters that XML cannot hold, which are written as _x000D_.
func unescape(text string) string {
	const length = len("_x000D_")
	var decoded []byte
	for {
		at := strings.Index(text, "_x")
		if at < 0 || at+length > len(text) {
			break
		}
		if code, err := strconv.ParseUint(text[at+2:at+length-1], 16, 16); err == nil && text[at+length-1] == '_' {
			decoded, text = utf8.AppendRune(append(decoded, text[:at]...), rune(code)), text[at+length:]
		} else {
			decoded, text = append(decoded, text[:at+2]...), text[at+2:]
		}
	}
	return string(decoded) + text
}
