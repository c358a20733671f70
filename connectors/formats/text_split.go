package formats

import (
	"bytes"
	"errors"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// The sets of delimiters of which a run counts as one, so that no field is empty.
const (
	blanks       = " \t"
	anyDelimiter = " \t,;"
)

// noDelimiter leaves a line whole, as text holds no zero byte.
const noDelimiter = "\x00"

const noBreakSpace = "\u00a0"

// splitter cuts lines into fields. A field in double quotes may hold delimiters.
type splitter struct {
	delimits [256]bool
	exact    bool   // one delimiter stands between two fields, so a field can be empty
	long     []byte // a delimiter of several bytes, which longDelimiter stands in for
	fields   [][]byte
	unquoted []byte
	// keptQuotes says that a field's first quote was only a character. Many programs that separate
	// with tabs quote nothing.
	keptQuotes bool
}

// longDelimiter is ASCII's unit separator, which text does not hold.
const longDelimiter = "\x1f"

func newSplitter(delimiters string) *splitter {
	s := &splitter{}
	if len(delimiters) > 1 && delimiters != blanks && delimiters != anyDelimiter {
		s.long, delimiters = []byte(delimiters), longDelimiter
	}
	s.exact = !strings.Contains(delimiters, " ")
	for _, c := range []byte(delimiters) {
		s.delimits[c] = true
	}
	return s
}

// split returns the trimmed fields of a line, which are valid until the next call.
func (s *splitter) split(line []byte) ([][]byte, error) { return s.splitQuoted(line, false) }

// keepsQuotes reports whether a quote that encloses no field is only a character.
func (s *splitter) keepsQuotes() bool {
	return s.exact && (s.delimits['\t'] || s.delimits[noDelimiter[0]])
}

// splitQuoted is split. With ended, no later line closes a quote.
func (s *splitter) splitQuoted(line []byte, ended bool) ([][]byte, error) {
	if len(line) > limits.LineBytes {
		return nil, errLongLine
	}
	if s.long != nil {
		line = bytes.ReplaceAll(line, s.long, []byte(longDelimiter))
	}
	if !s.exact && bytes.IndexByte(line, noBreakSpace[0]) >= 0 { // as in text copied from a web page
		line = bytes.ReplaceAll(line, []byte(noBreakSpace), []byte(" "))
	}
	s.fields, s.unquoted = s.fields[:0], s.unquoted[:0]
	for at := 0; at <= len(line); at++ {
		at = s.skipPadding(line, at)
		start := at
		if at < len(line) && line[at] == '"' {
			field, end, err := s.unquote(line, at+1)
			if err == nil {
				if s.long != nil {
					field = bytes.ReplaceAll(field, []byte(longDelimiter), s.long)
				}
				s.fields, at = append(s.fields, cell.Trim(field)), end
				continue
			}
			if !s.keepsQuotes() || errors.Is(err, errOpenQuote) && !ended || bytes.IndexByte(line[at:], '\n') >= 0 {
				return nil, err
			}
			s.keptQuotes = true
		}
		for at < len(line) && !s.delimits[line[at]] {
			at++
		}
		if field := cell.Trim(line[start:at]); s.exact || len(field) > 0 {
			s.fields = append(s.fields, field)
		}
	}
	return s.fields, nil
}

func (s *splitter) skipPadding(line []byte, at int) int {
	for at < len(line) && (line[at] == ' ' || line[at] == '\t') && !s.delimits[line[at]] {
		at++
	}
	return at
}

// unquote reads a quoted field from just inside its quote, and returns where its delimiter is.
func (s *splitter) unquote(line []byte, at int) (field []byte, end int, err error) {
	start := len(s.unquoted)
	for {
		length := bytes.IndexByte(line[at:], '"')
		if length < 0 {
			return nil, 0, errOpenQuote
		}
		s.unquoted = append(s.unquoted, line[at:at+length]...)
		at += length + 1
		end = s.skipPadding(line, at)
		backslash := length > 0 && line[at-2] == '\\' // how Spark writes a quote within a field
		switch {
		case end == len(line) || s.delimits[line[end]]:
			return s.unquoted[start:], end, nil
		case line[at] == '"' && (!backslash || at+1 < len(line) && !s.delimits[line[at+1]]):
			s.unquoted = append(s.unquoted, '"')
			at++
		case backslash:
			s.unquoted[len(s.unquoted)-1] = '"'
		default:
			return nil, 0, errAfterQuote
		}
	}
}

// withoutEmptyEnd drops the empty fields with which spreadsheets pad a row.
func withoutEmptyEnd(fields [][]byte) [][]byte {
	for len(fields) > 0 && len(fields[len(fields)-1]) == 0 {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// describeDelimiters names a set of delimiters.
func describeDelimiters(delimiters string) string {
	switch delimiters {
	case blanks, anyDelimiter, " ":
		return "spaces"
	case "\t":
		return "tabs"
	case "\n", "\v":
		return "line breaks"
	case ",":
		return "commas"
	case ";":
		return "semicolons"
	}
	return cell.Quote(delimiters)
}
