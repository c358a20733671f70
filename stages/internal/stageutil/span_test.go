package stageutil

import (
	"strings"
	"testing"
)

func TestParseLength(t *testing.T) {
	for _, c := range []struct {
		text, unit string
		want       int64
		problem    string
	}{
		{text: "20", want: 20},
		{text: "86_400", unit: "ms", want: 86400},
		{text: "1e+06", want: 1_000_000},
		{text: "90s", want: 90},
		{text: "1d12h", want: 129_600},
		{text: "1.5 w", want: 907_200},
		{text: "-5h", want: -18_000},
		{text: "250ms", unit: "us", want: 250_000},
		{text: "365000d", want: 31_536_000_000},
		{text: "500ms", problem: "set unit"},
		{text: "2.5", problem: "whole number"},
		{text: "365000d", unit: "ns", problem: "64-bit"},
		{text: "1mo", problem: "30d"},
		{text: "", problem: "neither"},
	} {
		got, _, err := parseLength(c.text, c.unit)
		if c.problem != "" {
			if err == nil || !strings.Contains(err.Error(), c.problem) {
				t.Errorf("%q: got error %v, want one about %q", c.text, err, c.problem)
			}
		} else if err != nil || got != c.want {
			t.Errorf("%q in %q: got %d, %v, want %d", c.text, c.unit, got, err, c.want)
		}
	}
}
