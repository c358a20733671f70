package formats

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// This file scores the ways to split texts that each list some names: the cells of a column, or
// the lines of a file.

// separatorPriors is how likely each mark is to separate names where it occurs at all. A comma
// also occurs within names, and a full-width mark within titles.
var separatorPriors = map[string]float64{
	"\t": 1.2, ";": 1, sharePointMark: 1, "|": 0.95, "\n": 0.9, "\v": 0.9, ",": 0.4, "；": 0.7, "｜": 0.7, "、": 0.3, "，": 0.2, "،": 0.2,
}

var fullWidthMarks = []string{"；", "｜", "、", "，", "،"}

// marksIn returns those of the ASCII candidates and the full-width marks that occur in the texts,
// and any longer mark that most of them hold.
func marksIn(texts [][]byte, candidates string) []string {
	marks := slices.DeleteFunc(append(strings.Split(candidates, ""), fullWidthMarks...), func(mark string) bool {
		return !slices.ContainsFunc(texts, holds(mark))
	})
	if at := slices.Index(marks, ";"); at >= 0 && areSharePointLists(texts) {
		marks[at] = sharePointMark
	}
	if long := longMark(texts); long != "" && !slices.Contains(marks, long) {
		marks = append(marks, long)
	}
	return marks
}

// areSharePointLists reports whether # follows every semicolon, and is not the start of a hashtag as in "#a;#b".
func areSharePointLists(texts [][]byte) bool {
	return all(texts, func(text []byte) bool {
		return !hasPrefix(text, "#") && bytes.Count(text, []byte(";")) == bytes.Count(text, []byte(sharePointMark))
	})
}

// orRareMark returns the marks, or if there are none, any other whose parts behave as members.
func orRareMark(marks []string, texts [][]byte) []string {
	if len(marks) > 0 {
		return marks
	}
	for _, mark := range rareMarks {
		if separatesMembers(texts, mark) {
			return []string{mark}
		}
	}
	return nil
}

// rareMarks are more often a part of names. The ideographic space also follows a surname.
var rareMarks = []string{"::", " / ", " & ", " + ", "\u3000", "/", "+", ":", "^", "~"}

// separatesMembers reports whether the parts that a mark makes turn up in any position, and are no
// numbers as in a date or a time of day. Texts with other spaces have a likelier separator, unless the mark has some.
func separatesMembers(texts [][]byte, mark string) bool {
	if !slices.ContainsFunc(texts, holds(mark)) || !strings.Contains(mark, " ") && slices.ContainsFunc(texts, holds(" ")) || countContaining(texts, "\t;,") > 0 {
		return false
	}
	lists := splitAll(texts, mark)
	if mobility(lists) < mobile || share(slices.Concat(lists...), looksNumeric) >= 0.5 {
		return false
	}
	if !strings.ContainsAny(mark[:1], "/:") {
		return true
	}
	// The folders of a path move too, but its last part never comes earlier.
	for _, list := range lists {
		slices.Reverse(list)
	}
	return mobility(lists) >= mobile
}

func holds(mark string) func([]byte) bool {
	needle := []byte(mark)
	return func(text []byte) bool { return bytes.Contains(text, needle) }
}

var longMarkPattern = lazyRegexp(`<br ?/?>| [-/+*~=>·•–—]+ |[-:/+*~=>#$%^@_|;]{2,}|[·•／＋]`)

// longMark finds a separator such as "::" or " / ", which is one only if it is in most texts.
func longMark(texts [][]byte) string {
	const enough = 50
	texts = texts[:min(len(texts), enough)]
	counts, best := map[string]int{}, ""
	for _, text := range texts {
		if !bytes.ContainsAny(text, "-:/+*~=>#$%^@_|;·•–—／＋") {
			continue
		}
		at := longMarkPattern().FindIndex(text)
		if at == nil || at[0] == 0 || at[1] == len(text) {
			continue
		}
		mark := string(text[at[0]:at[1]])
		counts[mark]++
		// A doubled separator only makes empty names, which are dropped.
		if counts[mark] > counts[best] && !strings.HasPrefix(mark, "://") && strings.Trim(mark, "|;") != "" {
			best = mark
		}
	}
	if 2*counts[best] <= len(texts) {
		return ""
	}
	return best
}

// proposeMarks scores each mark by its prior, by how often the names that it gives recur, and by
// what the other marks leave in those names.
func proposeMarks(texts [][]byte, marks []string) []proposal[string] {
	var proposals []proposal[string]
	for _, mark := range marks {
		score := cmp.Or(separatorPriors[mark], 0.3)
		if len(marks) > 1 {
			lists := splitAll(texts, mark)
			score += recurrence(lists) / 2
			for _, other := range marks {
				if other != mark {
					score -= 4 * residue(lists, other)
				}
			}
		}
		proposals = append(proposals, separatorProposal(mark, score))
	}
	return proposals
}

func separatorProposal(separator string, score float64) proposal[string] {
	return proposal[string]{reading: separator, score: score, manner: describeSeparator(separator), remedy: setting("separator", quotedOption(separator))}
}

func splitAll(texts [][]byte, separator string) [][][]byte {
	lists := make([][][]byte, len(texts))
	for i, text := range texts {
		lists[i] = splitList(nil, text, separator)
	}
	return lists
}

// recurrence is the share of the names in lists of several that occur more than once.
func recurrence(lists [][][]byte) float64 {
	counts := map[string]int{}
	for _, name := range slices.Concat(lists...) {
		counts[string(name)]++
	}
	listed := slices.Concat(those(lists, func(list [][]byte) bool { return len(list) > 1 })...)
	return share(listed, func(name []byte) bool { return counts[string(name)] > 1 })
}

// mobility is the share of the lists of several whose first name comes later in another list.
// Members turn up in any position, whereas the parts of a name, such as a surname, keep theirs.
func mobility(lists [][][]byte) float64 {
	lists = those(lists, func(list [][]byte) bool { return len(list) > 1 })
	later := map[string]bool{}
	for _, list := range lists {
		for _, name := range list[1:] {
			later[string(name)] = true
		}
	}
	return share(lists, func(list [][]byte) bool { return later[string(list[0])] })
}

// mobile is the mobility from which parts are taken for members.
const mobile = 0.25

// residue is the share of the lists in whose names a mark is left, less where names usually hold it.
func residue(lists [][][]byte, mark string) float64 {
	names, marked := slices.Concat(lists...), holds(mark)
	left := share(lists, func(list [][]byte) bool { return slices.ContainsFunc(list, marked) })
	if left == 0 {
		return 0
	}
	holders := those(names, marked)
	once := share(holders, func(name []byte) bool {
		return bytes.Count(name, []byte(mark)) == 1 && (mark != "," || bytes.Contains(name, []byte(", ")))
	})
	_, usual := separatorPriors[mark]
	twoParts := once > 0.8 && mobility(splitAll(holders, mark)) < mobile // as in "Roe, Ann"
	switch {
	case twoParts && 10*len(holders) >= 9*len(names):
		return 0
	case twoParts && mark == ",":
		return left / 16
	case !usual || mark == "," && all(holders, holds(", ")):
		return left / 2
	}
	return left
}

// proposeSpaces weighs splitting at spaces against leaving each text whole, where no mark occurs.
func proposeSpaces(texts [][]byte, isList bool) []proposal[string] {
	lists := splitAll(texts, " ")
	phrases := those(texts, holds(" "))
	moves := mobility(lists) >= mobile
	long := slices.ContainsFunc(lists, func(words [][]byte) bool { return len(words) > 4 })
	numbers := all(slices.Concat(lists...), looksNumeric)
	score := points(0.75, isList || 2*len(phrases) > len(texts)) + points(1, moves || numbers) + points(0.5, long && isList)
	if !moves && !numbers {
		score -= points(0.5, share(phrases, isPersonalName) > 0.8) + points(0.5, areSetPhrases(phrases))
	}
	if !isList && 2*len(phrases) <= len(texts) {
		score = min(score, 0.25)
	}
	return []proposal[string]{separatorProposal(" ", score), separatorProposal(noColumn, 0.5)}
}

// areSetPhrases reports whether texts repeat whole far more than their words combine anew.
func areSetPhrases(texts [][]byte) bool {
	distinct, words := map[string]bool{}, map[string]bool{}
	for _, text := range texts {
		distinct[string(text)] = true
		for word := range bytes.FieldsSeq(text) {
			words[string(word)] = true
		}
	}
	return len(texts) >= 10 && 2*len(distinct) <= len(texts) && len(words) > len(distinct)
}

// isPersonalName recognises two to four words of which the first and last are capitalised.
func isPersonalName(text []byte) bool {
	words := bytes.Fields(text)
	return len(words) >= 2 && len(words) <= 4 && isCapitalised(words[0]) && isCapitalised(words[len(words)-1]) && bytes.ContainsFunc(text, unicode.IsLower)
}

func isCapitalised(word []byte) bool {
	first, _ := utf8.DecodeRune(word)
	return unicode.IsUpper(first) && !bytes.ContainsAny(word, "0123456789")
}

// proposeAuthors scores the ways in which bibliographies list people. Unless the column's name
// says that it holds people, the names must look like theirs: "salt and pepper" is one item.
func proposeAuthors(texts [][]byte, people bool) []proposal[string] {
	joined := those(texts, func(text []byte) bool {
		return bytes.Contains(text, []byte(bibTeXAnd)) || bytes.Contains(text, []byte(" & "))
	})
	stops := share(texts, func(text []byte) bool { return bytes.HasSuffix(text, []byte(".")) })
	commas := those(texts, holds(","))
	if len(joined)+len(commas) == 0 && stops == 0 {
		return nil
	}
	lists := splitAll(texts, listOfAuthors)
	arePeople := func(lists [][][]byte) bool { return people || share(slices.Concat(lists...), isPersonalName) >= 0.8 }
	if share(joined, isBibTeXList) > 0.5 && arePeople(splitAll(texts, bibTeXAnd)) {
		return []proposal[string]{separatorProposal(bibTeXAnd, 3)}
	}
	if !arePeople(lists) {
		return nil
	}
	marked := those(texts, func(text []byte) bool { return bytes.ContainsAny(text, ",;|") })
	// Where "and" joins names, it ends nearly every list; "Health and Safety Board" does not.
	serial := len(joined) > 0 && (people || 2*len(joined) > len(texts)) && 2*count(joined, func(text []byte) bool { return bytes.ContainsAny(text, ",;|") }) >= len(marked)
	// A list that is rarely written so shows itself by joining names that others have apart.
	apart := setOf(slices.Concat(splitAll(those(texts, func(text []byte) bool { return !conjunction().Match(text) }), listOfAuthors)...))
	serial = serial || 2*count(splitAll(joined, listOfAuthors), func(list [][]byte) bool {
		return len(list) > 1 && apart[string(list[len(list)-1])] && apart[string(list[len(list)-2])]
	}) > len(joined)
	juniors := func(text []byte) bool { return slices.ContainsFunc(splitList(nil, text, ","), isNameSuffix) }
	onlyCommas := countContaining(texts, ";|\t\n\v；") == 0
	initials := onlyCommas && share(commas, alternatesWithInitials) > 0.7
	finalStop := stops > 0.8 && share(marked, func(text []byte) bool {
		return !bytes.Contains(text, []byte(".,")) && !bytes.Contains(text, []byte(".;")) && !bytes.Contains(text, []byte(".|"))
	}) > 0.7
	if serial || initials || finalStop {
		return []proposal[string]{separatorProposal(listOfAuthors, 3)}
	}
	if onlyCommas && slices.ContainsFunc(commas, juniors) {
		return []proposal[string]{separatorProposal(listOfScopus, 3)}
	}
	return nil
}

// alternatesWithGivenNames recognises "Roe, Ann, Li, Bo": single words in pairs, which never change places.
func alternatesWithGivenNames(texts [][]byte) bool {
	var halves [2][][]byte
	for _, list := range splitAll(texts, ",") {
		if len(list)%2 == 1 {
			return false
		}
		for i, name := range list {
			halves[i%2] = append(halves[i%2], name)
		}
	}
	surnames := setOf(halves[0])
	return share(halves[0], func(name []byte) bool { return isCapitalised(name) && !holds(" ")(name) }) > 0.8 &&
		share(halves[1], func(name []byte) bool { return surnames[string(name)] }) < 0.1
}

// isBibTeXList recognises "Roe, Ann and Li, Bo", where commas are within names.
func isBibTeXList(text []byte) bool {
	names := splitList(nil, text, bibTeXAnd)
	return len(names) > 1 && bytes.IndexByte(names[len(names)-1], ',') >= 0 && bytes.IndexByte(text, ';') < 0 &&
		all(names, func(name []byte) bool { return bytes.Count(name, []byte(",")) <= 1 })
}

// alternatesWithInitials recognises "Roe, A., Li, B.".
func alternatesWithInitials(text []byte) bool {
	parts := bytes.Split(text, []byte(","))
	return len(parts) > 1 && isInitials(cell.Trim(parts[1])) && bytes.ContainsFunc(parts[0], unicode.IsLower) &&
		2*count(parts, func(part []byte) bool { return isInitials(cell.Trim(part)) }) >= len(parts)-1
}

var displayName = lazyRegexp(`<[^<>@\s]+@[^<>\s]+>|@[\w.-]+ \(`)

// areAddressLists reports whether texts are mail headers that splitting alone would misread.
func areAddressLists(texts [][]byte) bool {
	addressed := those(texts, holds("@"))
	if 2*len(addressed) <= len(texts) {
		return false
	}
	bare := func(text []byte) bool { return text[0] == '<' && bytes.IndexByte(text, '>') == len(text)-1 }
	named := slices.ContainsFunc(addressed, func(text []byte) bool { return bytes.ContainsAny(text, "<(") && displayName().Match(text) })
	spaced := slices.ContainsFunc(addressed, func(text []byte) bool {
		words := bytes.Fields(text)
		return len(words) > 1 && !bytes.ContainsAny(text, `,;|'"`+"\n\v") && all(words, holds("@"))
	})
	return spaced || named && !all(texts, bare) || countContaining(addressed, ";") > 0 && countContaining(addressed, ",") > 0
}

func describeSeparator(separator string) string {
	switch separator {
	case noColumn:
		return "one name in each cell"
	case listOfAddresses:
		return "mail addresses"
	case listOfAuthors, listOfScopus:
		return "lists of authors"
	}
	return "names split at " + describeDelimiters(separator)
}
