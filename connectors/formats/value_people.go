package formats

import (
	"bytes"
	"net/mail"
	"slices"
	"unicode"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// splitAddresses appends the addresses in a mail header, without their display names.
func splitAddresses(addresses [][]byte, header []byte) [][]byte {
	if !bytes.ContainsAny(header, "<(\",;: \n\v") {
		return appendName(addresses, header)
	}
	parsed, err := mail.ParseAddressList(string(unfold(header)))
	if err != nil {
		return splitLooseAddresses(addresses, header)
	}
	for _, mailbox := range parsed {
		addresses = append(addresses, []byte(mailbox.Address))
	}
	return addresses
}

var bareAddress = lazyRegexp(`[^\s<>()\[\]",;:]+@[^\s<>()\[\]",;:']+`)

// splitLooseAddresses reads what mail programs export and RFC 5322 forbids: semicolons between
// mailboxes, names with bare commas, and names with no address, which stand for themselves.
func splitLooseAddresses(addresses [][]byte, header []byte) [][]byte {
	mailboxes := splitMailboxes(header)
	for i, mailbox := range mailboxes {
		open := bytes.LastIndexByte(mailbox, '<')
		address, _, closed := bytes.Cut(mailbox[open+1:], []byte(">"))
		bare := bareAddress().FindAll(mailbox, -1)
		switch name := bytes.Trim(mailbox, " \t\r\n\v\"',;"); {
		case open >= 0 && closed && len(cell.Trim(address)) > 0:
			addresses = appendName(addresses, bytes.TrimPrefix(address, []byte("mailto:")))
		case len(bare) > 0:
			for _, address := range bare {
				addresses = appendName(addresses, bytes.TrimLeft(address, "'"))
			}
		case bytes.HasSuffix(name, []byte(":")): // an empty group, such as undisclosed-recipients:;
		case bytes.HasSuffix(mailbox, []byte(",")) && i+1 < len(mailboxes) && bytes.IndexByte(cell.Trim(mailboxes[i+1]), '<') > 0: // a surname
		default:
			addresses = appendName(addresses, unfold(name))
		}
	}
	return addresses
}

// splitMailboxes cuts a header after each separator that is outside quotes and brackets. If it has
// semicolons, a comma separates only after an address.
func splitMailboxes(header []byte) [][]byte {
	var mailboxes [][]byte
	semicolons := bytes.IndexByte(header, ';') >= 0
	start, addressed, quoted, depth := 0, false, false, 0
	for at := 0; at < len(header); at++ {
		switch c := header[at]; {
		case c == '\\' && quoted:
			at++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '(' || c == '<':
			depth++
		case c == ')' || c == '>':
			depth, addressed = max(depth-1, 0), addressed || c == '>'
		case c == '@':
			addressed = true
		case depth == 0 && (c == ';' || c == ',' && (addressed || !semicolons) || addressed && (c == '\n' || c == '\v')):
			mailboxes, start, addressed = append(mailboxes, header[start:at+1]), at+1, false
		}
	}
	return append(mailboxes, header[start:])
}

// bibTeXAnd separates the names of a BibTeX field, in which a comma follows a surname.
const bibTeXAnd = " and "

var (
	conjunction = lazyRegexp(`(?:^|\s)(?:and|&)\s`)
	etAl        = lazyRegexp(`[\s,;]+(?:et al\.?|and others)$`)
)

// splitAuthors appends the names in a list such as "Ann Roe, Bo Li and Cy Ng." or "Roe, A., & Li, B.".
// A name must be the same whether or not it ends a list, so it has a final stop only after initials
// that follow a comma.
func splitAuthors(names [][]byte, list []byte) [][]byte {
	list = unfold(list)
	if bytes.Contains(list, []byte("et al")) || bytes.HasSuffix(list, []byte("others")) {
		list = etAl().ReplaceAll(list, nil)
	}
	separator := []byte(",")
	if at := bytes.IndexAny(list, ";|"); at >= 0 {
		separator = list[at : at+1]
	}
	first := len(names)
	for part := range bytes.SplitSeq(conjunction().ReplaceAllLiteral(list, separator), separator) {
		part = bytes.Trim(part, " ,")
		last := len(names) - 1
		if last >= first && (isNameSuffix(part) || isInitials(part) && bytes.IndexByte(names[last], ',') < 0) {
			names[last] = slices.Concat(names[last], []byte(", "), part)
		} else {
			names = appendName(names, part)
		}
	}
	for i := first; i < len(names); i++ {
		names[i] = bytes.TrimRight(names[i], ".")
		if comma := bytes.LastIndexByte(names[i], ','); comma >= 0 && isInitials(cell.Trim(names[i][comma+1:])) {
			names[i] = slices.Concat(names[i], []byte("."))
		}
	}
	return names
}

// splitScopus appends the names in a list such as "Roe A., Jr., Li B.", where a stop belongs to its name.
func splitScopus(names [][]byte, list []byte) [][]byte {
	first := len(names)
	for _, part := range splitList(nil, list, ",") {
		if last := len(names) - 1; last >= first && isNameSuffix(part) {
			names[last] = slices.Concat(names[last], []byte(", "), part)
		} else {
			names = append(names, part)
		}
	}
	return names
}

// isInitials recognises "A", "AB", "A.B." and "J.-P.".
func isInitials(text []byte) bool {
	letters, run := 0, 0
	for _, r := range string(text) {
		switch {
		case unicode.IsUpper(r):
			letters, run = letters+1, run+1
		case r == '.' || r == '-' || r == ' ':
			run = 0
		default:
			return false
		}
		if run > 3 {
			return false
		}
	}
	return letters > 0 && letters <= 5
}

func isNameSuffix(text []byte) bool {
	return inWordList(" Jr Sr II III 2nd 3rd ", string(bytes.TrimSuffix(text, []byte("."))))
}
