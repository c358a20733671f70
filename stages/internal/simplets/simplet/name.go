package simplet

import (
	"fmt"
	"strings"
)

// String writes the face in letters, vertex 0 as A.
func (f Face) String() string {
	letters := make([]byte, 0, MaxSize)
	for v := range MaxSize {
		if f.Has(v) {
			letters = append(letters, 'A'+byte(v))
		}
	}
	return string(letters)
}

// String writes the facets as they are numbered. For a canonical word that is the simplet's name.
func (w Word) String() string {
	var text strings.Builder
	for i, facet := range w.Facets() {
		if i > 0 {
			text.WriteByte(' ')
		}
		text.WriteString(facet.String())
	}
	return text.String()
}

// Name is the simplet's name under any numbering, such as "ABC AD". Lakes store names, so they
// never change.
func (w Word) Name() string { return w.Canonical().String() }

// Parse reads facets written in letters, such as "ABC AD". The word keeps the numbering of the
// text, so it is canonical when the text is a simplet's name.
func Parse(name string) (Word, error) {
	var w Word
	for field := range strings.FieldsSeq(name) {
		var face Face
		for _, letter := range field {
			if letter < 'A' || letter >= 'A'+MaxSize {
				return 0, fmt.Errorf("simplet %q holds %q: write its facets in the letters A to F, as in \"ABC AD\"", name, letter)
			}
			face |= 1 << (letter - 'A')
		}
		w |= Of(face)
	}
	if !w.Connected() {
		return 0, fmt.Errorf("simplet %q is empty, skips a letter or is not connected: write it as in \"ABC AD\"", name)
	}
	return w, nil
}
