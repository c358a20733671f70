package stages

import "github.com/joistflow/joist/stages/internal/simplets/simplet"

// PlainName returns what people call a value of a simplet column: "star" for "AB AC AD". It returns "" if
// there is no word for that simplet, or the text names none. Plain names are for display, and may be
// reworded; the names in letters never change.
func PlainName(simpletName string) string {
	word, err := simplet.Parse(simpletName)
	if err != nil {
		return ""
	}
	return word.PlainName()
}
