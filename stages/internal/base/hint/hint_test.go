package hint

import "testing"

func TestLargestGroupReadsTheStoredKey(t *testing.T) {
	stored := map[string]string{"group of 300": "mail.txt:7"}
	placeOf := func(key string) string { return stored[key] }
	for size, want := range map[int]string{300: "the group of 300 at mail.txt:7", 40: "a group of 40"} {
		if got := LargestGroup(placeOf, size); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
