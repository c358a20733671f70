package compare

import "testing"

// A lake stores a hash of the variant. If the text changed, the next run would recompute the stage.
func TestVariantIsStable(t *testing.T) {
	const want = `["mail" "a \"b\"" "é\t"]`
	if got := variant([]string{"mail", `a "b"`, "é\t"}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
