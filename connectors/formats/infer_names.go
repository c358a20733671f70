package formats

import (
	"slices"
	"strings"
	"unicode"
)

// role is what a column's name says that it holds.
type role int

const (
	roleUnknown  role = iota
	roleList          // all the members
	roleSender        // one end of a link
	roleReceiver      // the other end, or ends
	roleMember        // one member
	roleNumbered      // one of item1, item2 and so on
	roleGroup
	roleID
	roleTime
	roleWeight
)

// The names that columns usually have, in the form that foldName gives.
const (
	listNames     = " members simplex items products authors tags participants nodes vertices people attendees users actors keywords genres ingredients "
	senderNames   = " from sender source src "
	receiverNames = " to cc bcc recipient recipients receiver receivers target dst dest destination "
	memberNames   = " member item product sku stock author tag participant node vertex person attendee user actor keyword ingredient "
	groupNames    = " group interaction order basket cart invoice transaction receipt paper publication post thread message email " +
		"meeting session event edge hyperedge movie recipe team "
	// Of the names of lists and members, these say whether "and" joins two of them.
	peopleNames = " authors author participants people attendees actors "
	thingNames  = " items item products product tags tag keywords keyword genres ingredients ingredient "
	// groupInitials start the names of numbered groups, as in e1 or T100.
	groupInitials = "e g h t "
	// defaultStems are what R, pandas and spreadsheets call columns that have no names.
	defaultStems = " v x c col column field unnamed "
	timeNames    = " time timestamp datetime date ts createdat created sentat sent when year "
)

// The tags of Web of Science's exports. They are too short to be known in any other case.
const (
	webOfScienceAuthors = "AU"
	webOfScienceID      = "UT"
	webOfScienceYear    = "PY"
)

// inWordList reports whether a name is in a list that has a space on both sides of each word.
func inWordList(names, name string) bool { return name != "" && strings.Contains(names, " "+name+" ") }

// foldName is a column's name without case, spaces or punctuation.
func foldName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// roleOf returns the role of a column, and the word of its name that gives it.
func roleOf(column string) (role, string) {
	const longest = 64
	if len(column) > longest {
		return roleUnknown, ""
	}
	if column == webOfScienceAuthors {
		return roleList, "authors"
	}
	name := foldName(column)
	stems := []string{name}
	for _, suffix := range []string{"id", "ids", "no", "nr", "number", "name", "names", "code", "key", "node", "nodeid"} {
		if stem, ok := strings.CutSuffix(name, suffix); ok {
			if suffix == "ids" || suffix == "names" {
				stem += "s"
			}
			stems = append(stems, stem)
		}
	}
	for _, stem := range stems {
		switch {
		case inWordList(listNames, stem):
			return roleList, stem
		case inWordList(senderNames, stem):
			return roleSender, stem
		case inWordList(receiverNames, stem):
			return roleReceiver, stem
		case inWordList(memberNames, stem):
			return roleMember, stem
		case inWordList(groupNames, stem):
			return roleGroup, stem
		}
	}
	switch stem := strings.TrimRight(name, "0123456789"); {
	case name == "id":
		return roleID, name
	case name == "weight":
		return roleWeight, name
	case inWordList(timeNames, name):
		return roleTime, name
	case stem != name && (inWordList(memberNames, stem) || stem == "id"):
		return roleNumbered, stem
	}
	for _, suffix := range []string{"date", "time", "timestamp", "datetime"} {
		if stem, ok := strings.CutSuffix(name, suffix); ok && inWordList(groupNames+"purchase creation created sent ", stem) {
			return roleTime, suffix
		}
	}
	return roleUnknown, ""
}

// mailFieldOf returns the field that a name such as to_list or sender_email stands for, or "".
func mailFieldOf(column string) string {
	name := foldName(column)
	for _, suffix := range []string{"list", "email", "emails", "address", "addresses", "emailaddress", "emailaddresses", "addr", "addrs", "mail"} {
		if stem, ok := strings.CutSuffix(name, suffix); ok && inWordList(" from sender to cc bcc recipient recipients receiver receivers ", stem) {
			return stem
		}
	}
	return ""
}

// withRole returns the columns that have one of the roles.
func withRole(columns []string, roles ...role) []int {
	var found []int
	for i, column := range columns {
		if role, _ := roleOf(column); slices.Contains(roles, role) {
			found = append(found, i)
		}
	}
	return found
}

// oneOf picks among columns that all mean the same thing, such as product_id and product_name. It
// prefers an id, as two things can share a name. It returns -1 if they mean different things.
func oneOf(columns []string, candidates []int) int {
	if len(candidates) == 0 {
		return -1
	}
	chosen := candidates[0]
	_, word := roleOf(columns[chosen])
	for _, i := range candidates[1:] {
		if _, other := roleOf(columns[i]); other != word {
			return -1
		}
		if strings.HasSuffix(foldName(columns[chosen]), "name") {
			chosen = i
		}
	}
	return chosen
}
