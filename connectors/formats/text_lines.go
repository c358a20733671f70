package formats

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

var (
	errLongLine   = fmt.Errorf("the line is longer than the limit of %d MiB; check the format", limits.LineBytes>>20)
	errOpenQuote  = errors.New(`a quote is opened and never closed; write a quote within a name as ""`)
	errAfterQuote = errors.New(`text follows a closing quote; write a quote within a name as ""`)
)

// text is a part of a file, read line by line.
type text struct {
	data        []byte
	at          int   // where the next line starts
	line        int   // the number of the line last read
	partial     bool  // more may follow, so a quote that is open at the end may yet close
	bytesAhead  int64 // about how many more bytes will be read after these
	provisional bool  // the last lines would be read differently if more followed
}

func (t *text) done() bool { return t.at >= len(t.data) }

// next returns the next line without its ending.
func (t *text) next() []byte {
	line := t.data[t.at:]
	t.line++
	if end := bytes.IndexByte(line, '\n'); end >= 0 {
		line = line[:end]
		t.at++
	}
	t.at += len(line)
	return bytes.TrimSuffix(line, []byte("\r"))
}

// isComment reports whether a line is blank or starts with one of the marks.
func isComment(line []byte, marks string) bool {
	line = cell.Trim(withoutColour(cell.Trim(line)))
	return len(line) == 0 || strings.IndexByte(marks, line[0]) >= 0
}

// isHashtag reports whether a text starts with # and a letter or digit.
func isHashtag(text []byte) bool {
	if len(text) < 2 || text[0] != '#' {
		return false
	}
	first, _ := utf8.DecodeRune(text[1:])
	return unicode.IsLetter(first) || unicode.IsDigit(first)
}

var colourCode = lazyRegexp(`\x1b\[[0-9;]*[mK]`)

// withoutColour drops the codes of a line that a program coloured for a terminal.
func withoutColour(line []byte) []byte {
	if len(line) == 0 || line[0] != '\x1b' {
		return line
	}
	return colourCode().ReplaceAll(line, nil)
}

// wholeLines cuts off a last line that has no ending.
func wholeLines(data []byte) []byte { return data[:bytes.LastIndexByte(data, '\n')+1] }

// unixLines turns each CR that ends a line by itself into LF, which keeps every offset. It copies
// the data only if there is one.
func unixLines(data []byte) []byte {
	copied := false
	for at := 0; ; at++ {
		i := bytes.IndexByte(data[at:], '\r')
		if i < 0 {
			return data
		}
		at += i
		if at+1 == len(data) || data[at+1] != '\n' {
			if !copied {
				data, copied = bytes.Clone(data), true
			}
			data[at] = '\n'
		}
	}
}

func hasPrefix(data []byte, prefix string) bool {
	return len(data) >= len(prefix) && string(data[:len(prefix)]) == prefix
}

// lazyRegexp compiles a regular expression when it is first needed, so that starting up stays quick.
func lazyRegexp(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
