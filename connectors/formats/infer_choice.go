package formats

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// proposal is one way to read something, with the weight of the evidence for it. Scores are
// comparable only among the proposals of one choice.
type proposal[T any] struct {
	reading T
	score   float64
	manner  string // the reading in words
	remedy  string // the option that chooses it; without one it is never named in a doubt
	stop    error  // set if a doubt about it is too grave for a notice
}

// doubtMargin is the lead that a proposal needs to be beyond doubt.
const doubtMargin = 0.5

// choose returns the best proposal, or the first of several. If another comes close, doubt names
// both, or err does if the run should not go on.
func choose[T any](proposals []proposal[T]) (best proposal[T], doubt string, err error) {
	slices.SortStableFunc(proposals, func(a, b proposal[T]) int { return cmp.Compare(b.score, a.score) })
	best = proposals[0]
	for _, rival := range proposals[1:] {
		switch {
		case best.score-rival.score >= doubtMargin:
			return best, "", nil
		case rival.stop != nil:
			return best, "", rival.stop
		case rival.remedy != "" && rival.manner != best.manner:
			return best, fmt.Sprintf("read as %s, but it may be %s; if so, %s", best.manner, rival.manner, rival.remedy), nil
		}
	}
	return best, "", nil
}

// setting tells the user to set an option, in a pipeline or as a flag.
func setting(option, value string) string {
	flag := strings.ReplaceAll(option, "_", "-")
	if option == "format" {
		flag = "input-format"
	}
	return fmt.Sprintf("set %s (--%s) to %s", option, flag, value)
}

// points is the weight of a piece of evidence if it is there.
func points(weight float64, present bool) float64 {
	if present {
		return weight
	}
	return 0
}

// share is the part of the items that pass a test, or zero if there are none.
func share[T any](items []T, test func(T) bool) float64 {
	return ratio(count(items, test), len(items))
}

func count[T any](items []T, test func(T) bool) int {
	n := 0
	for _, item := range items {
		if test(item) {
			n++
		}
	}
	return n
}

func ratio(part, whole int) float64 { return float64(part) / float64(max(whole, 1)) }

// all reports whether there are items, and each passes a test.
func all[T any](items []T, test func(T) bool) bool {
	return len(items) > 0 && !slices.ContainsFunc(items, func(item T) bool { return !test(item) })
}

// those returns the items that pass a test.
func those[T any](items []T, test func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !test(item) })
}

// findings is what inference has to say besides the reading itself.
type findings struct {
	notices []string
	// revised says that the first release may have read the input in another way. Its cursors have
	// no fingerprint for a file that is read whole, so this decides whether such a file is read again.
	revised bool
}

func (f *findings) note(notice string) {
	if notice != "" {
		f.notices = append(f.notices, notice)
	}
}
