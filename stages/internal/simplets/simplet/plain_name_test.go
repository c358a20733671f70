package simplet

import "testing"

func TestPlainNames(t *testing.T) {
	for name, want := range map[string]string{
		"AB BC AC": "open triangle", "AB BCD": "closed triangle with a tail", "AB BC CD DA": "cycle", "AD BD CD": "star",
		"AB BC CD DE": "path", "AB AC AD AE AF": "star", "AB BC CD DE EF FA": "cycle", "ABCDEF": "group of 6",
		"AB AC AD AE BC BD BE CD CE DE": "open clique", "ABCD ABCE ABDE ACDE BCDE": "hollow group of 5",
		"AB AC AD DE": "", "ABC CDE": "", "ABCD AE BE CE DE": "",
	} {
		if w, err := Parse(name); err != nil || w.PlainName() != want {
			t.Errorf("%s is called %q, want %q (%v)", name, w.PlainName(), want, err)
		}
	}
	for size, want := range map[int]int{2: 1, 3: 3, 4: 14, 5: 6, 6: 6} {
		named := map[string]Word{}
		for _, w := range List(size) {
			if other, taken := named[w.PlainName()]; taken && w.PlainName() != "" {
				t.Errorf("%v and %v are both called %s", w, other, w.PlainName())
			}
			named[w.PlainName()] = w
		}
		delete(named, "")
		if len(named) != want {
			t.Errorf("%d simplets of size %d have a plain name, want %d", len(named), size, want)
		}
	}
}
