package stages_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const closureOfMeetings = `
- {id: input, type: ingest, path: meetings.jsonl}
- {id: windows, type: window, from: input, every: 10}
- {id: closure, type: closure, from: windows`

func TestClosureLooksAtTheNextSpanOfTime(t *testing.T) {
	got := newProject(t).write("meetings.jsonl", meetings(map[int]string{
		0:  "a b, a b, a b, a b, b c, a c, x y, y z, x z",
		10: "a b c d, x y, y z, x z",
		// Nothing happens from 20 to 29, so the triangle of the window at 10 does not close in time.
		30: "x y z, p q, q r, p r",
	})).run(closureOfMeetings + ", models: [arithmetic, logistic], train: 0}")
	arithmetic := slices.DeleteFunc(got.rows("closure"), func(row string) bool { return !strings.Contains(row, "arithmetic") })
	sameRows(t, arithmetic, []string{
		"0|a b c|arithmetic|2|1|true|test", "0|x y z|arithmetic|1|2|false|test",
		"10|x y z|arithmetic|1|1|false|test", "30|p q r|arithmetic|1|1||forecast",
	})
	third := fmt.Sprint(1.0 / 3)
	sameRows(t, got.rows("closure_models"), []string{"arithmetic|3|1|" + third + "|3|1", "logistic|||" + third + "|3|1"})
	if notices := got.notices(); !strings.Contains(notices, "raise train") {
		t.Errorf("got the notices %q", notices)
	}
}

// closingTriangles has, in each window, trios that meet in pairs. Those that meet often tend to meet as a
// whole in the next window. From the window "from" on, another seed takes over.
func closingTriangles(windows, from int) string {
	byTime := map[int]string{}
	for w := range windows {
		random := rand.New(rand.NewPCG(uint64(w), uint64(min(w/from, 1))))
		var pairs, wholes []string
		for trio := range 12 {
			name, times := fmt.Sprintf("%d-%d-", w, trio), 1+random.IntN(4)
			pairs = append(pairs, slices.Repeat([]string{fmt.Sprintf("%[1]sa %[1]sb, %[1]sb %[1]sc, %[1]sa %[1]sc", name)}, times)...)
			if times == 4 {
				pairs, wholes = append(pairs, name+"a "+name+"friend"), append(wholes, fmt.Sprintf("%[1]sa %[1]sb %[1]sc", name))
			}
		}
		byTime[10*w] = strings.Join(pairs, ",")
		if len(wholes) > 0 && w+1 < windows && w+1 != from {
			byTime[10*w+11] = strings.Join(wholes, ",")
		}
	}
	return meetings(byTime)
}

func TestClosureModelsLearnAPlantedRule(t *testing.T) {
	got := newProject(t).write("meetings.jsonl", closingTriangles(13, 99)).run(closureOfMeetings + "}")
	areas := got.rows("closure_models", "model", "auc_pr")
	for _, model := range []string{"harmonic", "geometric", "arithmetic", "preferential_attachment", "logistic", "boosted", "combined"} {
		if !slices.Contains(areas, model+"|1") {
			t.Errorf("%s is not perfect: %q", model, areas)
		}
	}
	newest := slices.DeleteFunc(got.rows("closure", "phase", "window", "closed"), func(row string) bool { return !strings.HasPrefix(row, "forecast") })
	sameRows(t, newest, slices.Repeat([]string{"forecast|120|"}, 12*len(areas)))
}

func TestNoFeatureSeesALaterWindow(t *testing.T) {
	const windows, cut = 10, 8
	run := func(from int) (early, late []string) {
		got := newProject(t).write("meetings.jsonl", closingTriangles(windows, from)).run(closureOfMeetings + ", features: true}")
		for _, name := range []string{"closure", "closure_features"} {
			var columns []string
			for _, field := range got.table(name).Schema.Fields {
				if field.Name != "closed" { // the outcome, which does lie in the next window
					columns = append(columns, field.Name)
				}
			}
			for _, row := range got.rows(name, columns...) {
				if row < fmt.Sprint(cut) {
					early = append(early, row)
				} else {
					late = append(late, row)
				}
			}
		}
		return early, late
	}
	early, late := run(99)
	earlyAfterChange, lateAfterChange := run(cut)
	sameRows(t, earlyAfterChange, early)
	if !slices.ContainsFunc(early, func(row string) bool { return strings.Contains(row, "|boosted|") }) || slices.Equal(late, lateAfterChange) {
		t.Fatal("the change should come after a test window, and alter the windows that follow")
	}
}

func TestClosureOfOneWindowIsAForecast(t *testing.T) {
	got := newProject(t).write("meetings.jsonl", meetings(map[int]string{3: "a b, b c, a c"})).run(closureOfMeetings + ", models: [harmonic, boosted]}")
	sameRows(t, got.rows("closure"), []string{"0|a b c|harmonic|1|1||forecast"})
	if notices := got.notices(); !strings.Contains(notices, "two windows") {
		t.Errorf("got the notices %q", notices)
	}
}

const closureOfSplit = `
- {id: input, type: ingest, path: meetings.jsonl}
- {id: closure, type: closure, from: input, split: 0.8`

func TestClosureAfterASplit(t *testing.T) {
	// The split falls four fifths of the way from the 9th of the 12 times to the 10th, and that of the
	// first part between its 7th and 8th.
	got := newProject(t).write("meetings.jsonl", meetings(map[int]string{
		0: "a b, a b, a b, a b, b c, a c", 5: "x y, y z", 10: "x z", 20: "a b c d", 30: "x w, w y",
	})).run(closureOfSplit + ", models: [arithmetic]}")
	sameRows(t, got.rows("closure"), []string{
		"5|a b c|arithmetic|2|1|false|train", "18|a b c|arithmetic|2|1|true|test", "18|x y z|arithmetic|1|2|false|test",
		"30|w x y|arithmetic|1|1||forecast", "30|x y z|arithmetic|1|2||forecast",
	})
	sameRows(t, got.rows("closure_models"), []string{"arithmetic|2|1|0.5|2|1"})
}

func TestNoScoreSeesPastTheSplit(t *testing.T) {
	scores := func(lateSeed uint64) (tested, outcomes []string) {
		random, byTime := rand.New(rand.NewPCG(1, 0)), map[int]string{}
		for time := range 200 {
			if time == 160 {
				random = rand.New(rand.NewPCG(lateSeed, 1))
			}
			byTime[time] = strings.Trim(fmt.Sprint(random.Perm(18)[:2+random.IntN(2)]), "[]")
		}
		got := newProject(t).write("meetings.jsonl", meetings(byTime)).run(closureOfSplit + "}")
		isForecast := func(row string) bool { return strings.HasPrefix(row, "forecast") }
		return slices.DeleteFunc(got.rows("closure", "phase", "simplex", "model", "score"), isForecast),
			slices.DeleteFunc(got.rows("closure", "phase", "simplex", "closed"), isForecast)
	}
	tested, outcomes := scores(1)
	testedAfterChange, outcomesAfterChange := scores(2)
	sameRows(t, testedAfterChange, tested)
	if !slices.ContainsFunc(tested, func(row string) bool { return strings.Contains(row, "|combined|") }) || slices.Equal(outcomes, outcomesAfterChange) {
		t.Fatal("the models should have learnt, and the change should alter what closes")
	}
}

func TestSplitsThatCannotWork(t *testing.T) {
	p := newProject(t).write("meetings.jsonl", `{"members": ["a", "b"]}`)
	p.refuses(closureOfSplit+"}", "no times")
	p.refuses(closureOfSplit+", train: 0.5}", "train is a share of windows")
	p.refuses(closureOfMeetings+", split: 0.5}", "cut into windows already")
	p.refuses(strings.Replace(closureOfSplit, "0.8", "1}", 1), "between 0 and 1")
	p.write("meetings.jsonl", meetings(map[int]string{1: "a b, b c, a c"}))
	if notices := p.run(closureOfSplit + "}").notices(); !strings.Contains(notices, "another split") {
		t.Errorf("got the notices %q", notices)
	}
}

func TestSlowModelsAreWarnedOf(t *testing.T) {
	pairs := make([]string, 5001)
	for i := range pairs {
		pairs[i] = fmt.Sprintf("a%d b%[1]d", i)
	}
	p := newProject(t).write("meetings.jsonl", meetings(map[int]string{1: strings.Join(pairs, ",")}))
	for model, want := range map[string]bool{"pagerank": true, "harmonic": false} {
		if notices := p.run(closureOfSplit + ", models: [" + model + "]}").notices(); strings.Contains(notices, "on 10002 vertices") != want {
			t.Errorf("%s: got the notices %q", model, notices)
		}
	}
}
