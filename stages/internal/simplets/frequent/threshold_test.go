package frequent

import "testing"

func TestThresholds(t *testing.T) {
	for text, want := range map[string]int{
		"1": 1, "40": 40, "1_500": 1500, "1e3": 1000, "0.07": 7, "7%": 7, "0.071": 8, "100%": 100, "1%": 1, "1e-9": 1,
	} {
		if threshold, err := ParseThreshold(text); err != nil || threshold.Among(100) != want {
			t.Errorf("%s of 100 vertices: got %d and %v, want %d", text, threshold.Among(100), err, want)
		}
	}
	for _, text := range []string{"", "0", "-3", "0%", "1.0", "1.5", "101%", "NaN", "Inf", "1e12", "many"} {
		if _, err := ParseThreshold(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
