package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/mail"
	"net/textproto"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// headerName returns the name of the header that a line starts, in lower case, or "".
func headerName(line []byte) string {
	name, _, found := bytes.Cut(line[:min(len(line), 100)], []byte(":"))
	if !found || slices.ContainsFunc(name, func(c byte) bool { return c <= ' ' || c > '~' || c == ',' || c == '"' }) {
		return ""
	}
	return strings.ToLower(string(name))
}

// envelopeDate matches the date on the line that starts a message in an mbox file.
var envelopeDate = lazyRegexp(`\b(Mon|Tue|Wed|Thu|Fri|Sat|Sun),? .*\d:\d\d.*`)

// isEnvelope reports whether a line of an mbox file starts a message. Not every program escapes the
// lines of a body that start with From, so it must also have a date, and a header after it.
func isEnvelope(line []byte, rest text) bool {
	return hasPrefix(line, "From ") && !rest.done() && headerName(rest.next()) != "" &&
		(envelopeDate().Match(line) || len(bytes.Trim(line[len("From"):], " -")) == 0) // Thunderbird gives no date
}

// mayBeEnvelope reports whether a line starts with From, though not as a header, and a message's headers follow.
func mayBeEnvelope(line []byte, rest text) bool {
	return hasPrefix(line, "From") && headerName(line) == "" && startsMessage(rest)
}

// isMail recognises an mbox file, and a file that is one message.
func isMail(s *fileStart) bool {
	t := text{data: bytes.TrimLeft(s.head, "\r\n")}
	first := t.next()
	if hasPrefix(first, "From ") || headerName(first) == "" {
		return isEnvelope(first, t)
	}
	t.at = 0
	return startsMessage(t)
}

// startsMessage reports whether the lines up to an empty one are the headers of a message.
func startsMessage(t text) bool {
	const mostLines = 2000
	var names []string
	for !t.done() && len(names) < mostLines {
		line := t.next()
		if len(line) == 0 || len(names) == 0 && headerName(line) == "" {
			break
		}
		names = append(names, headerName(line))
		if names[len(names)-1] == "" && hasPrefix(line, "From") { // which keeps a search of each such line linear
			break
		}
	}
	return slices.Contains(names, "from") && slices.ContainsFunc(names, func(name string) bool { return inWordList(" to date message-id subject ", name) })
}

// readMail makes an interaction of each message: its sender and all its recipients.
func (b *builder) readMail(d *document) error {
	headers := b.options.Members
	if len(headers) == 0 {
		headers = []string{"From", "To", "Cc", "Bcc"}
	}
	if choosesColumn(b.options.Group) || choosesColumn(b.options.Weight) {
		return b.fail(0, errors.New("each message of a mail file is a group, and has no weight; remove group and weight"))
	}
	d.reading.Manner += ", members from " + quotedList(headers)
	t := &text{data: d.data}
	b.skipPreamble(t)
	for first, mbox := true, false; !t.done(); {
		start := t.at
		line := t.next()
		number := t.line
		var envelope []byte
		switch {
		case (first || mbox) && isEnvelope(line, *t), first && mayBeEnvelope(line, *t):
			start, mbox, envelope = t.at, true, line
		case !first && mayBeEnvelope(line, *t):
			b.warn(number, `what looks like another message was read as part of a body; in an mbox file, each starts with "From", a sender and a date`)
			continue
		case !first || len(line) == 0:
			continue
		}
		first = false
		for len(line) > 0 && !t.done() { // the headers end at an empty line
			line = t.next()
		}
		details, err := b.readHeaders(envelope, d.data[start:t.at], headers, number)
		if err != nil {
			err = b.rejectRow(number, d.data[start:t.at], err)
		} else {
			err = b.endRowWith(number, details)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// skipPreamble moves to the first envelope, if what is above it is not a message.
func (b *builder) skipPreamble(t *text) {
	if isMail(&fileStart{head: t.data}) {
		return
	}
	for rest := *t; !rest.done(); {
		start := rest
		line := rest.next()
		if isEnvelope(line, rest) || mayBeEnvelope(line, rest) {
			if len(cell.Trim(t.data[:start.at])) > 0 {
				b.warn(rest.line, "the first message starts here, and what is above it was left out")
			}
			*t = start
			return
		}
	}
}

// readHeaders adds the addresses in some of a message's headers to the row being built.
func (b *builder) readHeaders(envelope, block []byte, headers []string, line int) (d details, err error) {
	if len(block) > limits.LineBytes {
		return d, fmt.Errorf("the headers are longer than the limit of %d MiB", limits.LineBytes>>20)
	}
	message, err := mail.ReadMessage(bytes.NewReader(refolded(block)))
	if err != nil {
		return d, fmt.Errorf("the message's headers cannot be read: %s", cell.Quote(err.Error()))
	}
	for _, header := range headers {
		for _, list := range message.Header[textproto.CanonicalMIMEHeaderKey(header)] {
			if err := b.addMailboxes(list); err != nil {
				return d, err
			}
		}
	}
	if b.options.Group != noColumn {
		d.name = NormalizeLabel(strings.Trim(message.Header.Get("Message-Id"), "<>"))
	}
	if b.options.Time == noColumn {
		return d, nil
	}
	moment, ok := mailDate(message.Header.Get(cmp.Or(b.options.Time, "Date")))
	if !ok && b.options.Time == "" {
		moment, ok = mailDate(envelopeDate().FindString(string(envelope)))
	}
	if !ok {
		b.warn(line, "a message has no date that can be read, so it has no time")
		return d, nil
	}
	d.time, d.timed, err = b.dateTime(moment, []byte("Date"))
	return d, err
}

// mailDate returns Unix seconds. Old mail has dates in many forms that net/mail does not know, and it
// takes the names of zones for UTC, so it is asked only where the date has an offset.
func mailDate(date string) (seconds int64, ok bool) {
	moment, err := mail.ParseDate(date)
	if err == nil && (strings.Contains(date, " +") || strings.Contains(date, " -")) {
		return moment.Unix(), true
	}
	if seconds, calendar, err := ParseTime(date); err == nil && calendar {
		return seconds, true
	}
	return moment.Unix(), err == nil
}

// refolded indents the lines that are no header, which some programs leave when they break a long one.
func refolded(block []byte) []byte {
	var lines []byte
	for line := range bytes.Lines(block) {
		if len(lines) > 0 && len(cell.Trim(line)) > 0 && headerName(line) == "" {
			lines = append(lines, ' ')
		}
		lines = append(lines, line...)
	}
	return append(lines, "\n\n"...)
}

// hiddenAddress is how Mailman's archives write an address.
var hiddenAddress = lazyRegexp(`(^|[<,] *)([^\s<>(),@"]+) at ([^\s<>(),@"]+\.[^\s<>(),@"]+)`)

// addMailboxes adds the addresses of a header, in lower case.
func (b *builder) addMailboxes(list string) error {
	if strings.Contains(list, " at ") {
		list = hiddenAddress().ReplaceAllString(list, "$1$2@$3")
	}
	for _, address := range splitAddresses(nil, []byte(list)) {
		// Some programs write a made-up address for recipients that are hidden.
		if label := strings.ToLower(NormalizeLabel(string(address))); label != "" && label != "<>" && !strings.HasPrefix(label, "undisclosed") {
			if err := b.addVertex([]byte(label)); err != nil {
				return err
			}
		}
	}
	return nil
}
