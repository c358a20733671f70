package stages_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/forecast/learn"
)

// The scores in this file are those that docs/closure.md gives.

func schoolWindows(t *testing.T) string {
	return fmt.Sprintf(`
- {id: input, type: ingest, path: %q}
- {id: windows, type: window, from: input, every: 10m}
`, dataset(t, "contact-high-school"))
}

func TestPublicClosure(t *testing.T) {
	table := newProject(t).run(schoolWindows(t) + "- {id: closure, type: closure, from: windows}").table("closure_models")
	var got []string
	for row, model := range table.Column("model").Texts {
		got = append(got, fmt.Sprintf("%s %.1f", model, table.Column("score").Floats[row]))
	}
	sameRows(t, got, []string{
		"harmonic 3.6", "geometric 3.3", "arithmetic 2.5", "adamic_adar 1.2", "preferential_attachment 0.7",
		"katz 2.6", "pagerank 3.2", "logistic 4.0", "boosted 2.6", "combined 3.7",
	})
}

func TestPublicClosureAfterASplit(t *testing.T) {
	for _, want := range expected(t, "closure.tsv") {
		got := newProject(t).run(fmt.Sprintf(`
- {id: input, type: ingest, path: %q}
- {id: closure, type: closure, from: input, split: %s, models: [harmonic, geometric, arithmetic]}
`, dataset(t, want["dataset"]), want["split"]))
		if parts := slices.Compact(got.rows("closure", "phase", "window")); !slices.Contains(parts, "test|"+want["last_training_time"]) {
			t.Errorf("%s: the parts end at %q, want the test's at %s", want["dataset"], parts, want["last_training_time"])
		}
		models := got.table("closure_models")
		sameRows(t, textRows(models, "triangles", "closed"), slices.Repeat([]string{want["open"] + "|" + want["closed"]}, 3))
		for row, model := range models.Column("model").Texts {
			if score := fmt.Sprintf("%.4f", models.Column("score").Floats[row]); score != want[model] {
				t.Errorf("%s: %s scores %s, want %s", want["dataset"], model, score, want[model])
			}
		}
	}
}

// This test scores the first five models without the closure stage. With the stage's candidates it
// gets the stage's scores, and with a fixed pool of trios it gets scores as large as the FreSCo paper's.
func TestPublicClosureScoresFollowTheCandidates(t *testing.T) {
	const width, training = 600, 163
	windows := contactsByWindow(newProject(t).run(schoolWindows(t)).table("windows"))
	starts := slices.Sorted(maps.Keys(windows))
	pool := map[trio]bool{}
	for _, window := range windows {
		maps.Copy(pool, window.open())
	}
	evaluate := func(starts []int64, candidates func(contacts) map[trio]bool) string {
		var scores [5][]float64
		var closed []bool
		for _, start := range starts {
			for candidate := range candidates(windows[start]) {
				for model, score := range windows[start].scores(candidate) {
					scores[model] = append(scores[model], score)
				}
				closed = append(closed, windows[start+width].filled[candidate])
			}
		}
		report := fmt.Sprintf("%d of %d:", learn.Count(closed), len(closed))
		for _, ofModel := range scores {
			report += fmt.Sprintf(" %.1f", learn.AveragePrecision(ofModel, closed)*float64(len(closed))/float64(learn.Count(closed)))
		}
		return report
	}
	known := starts[:len(starts)-1]
	if got, want := evaluate(known[training:], contacts.open), "59 of 2093: 3.6 3.3 2.5 1.2 0.7"; got != want {
		t.Errorf("each window's own open triangles: got %s, want %s", got, want)
	}
	if got, want := evaluate(known, func(contacts) map[trio]bool { return pool }), "2171 of 1274735: 83.3 87.3 67.8 8.6 4.8"; got != want {
		t.Errorf("a pool of %d: got %s, want %s", len(pool), got, want)
	}
}

type trio [3]uint32

// contacts is one window.
type contacts struct {
	weights map[uint32]map[uint32]float64
	filled  map[trio]bool
}

func contactsByWindow(table *schemas.Table) map[int64]contacts {
	windows := map[int64]contacts{}
	for row, start := range table.Column("window").Ints {
		if windows[start].weights == nil {
			windows[start] = contacts{map[uint32]map[uint32]float64{}, map[trio]bool{}}
		}
		c, members := windows[start], table.Column("members").Sets.At(row)
		for i, u := range members {
			if c.weights[u] == nil {
				c.weights[u] = map[uint32]float64{}
			}
			for j, v := range members[:i] {
				c.weights[u][v]++
				c.weights[v][u]++
				for _, w := range members[:j] {
					c.filled[trio{w, v, u}] = true
				}
			}
		}
	}
	return windows
}

func (c contacts) open() map[trio]bool {
	open := map[trio]bool{}
	for u, around := range c.weights {
		for v := range around {
			for w := range around {
				if u < v && v < w && c.weights[v][w] > 0 && !c.filled[trio{u, v, w}] {
					open[trio{u, v, w}] = true
				}
			}
		}
	}
	return open
}

// scores gives the three means, Adamic-Adar and preferential attachment. A missing edge weighs nothing.
func (c contacts) scores(t trio) [5]float64 {
	u, v, w := c.weights[t[0]], c.weights[t[1]], c.weights[t[2]]
	x, y, z := u[t[1]], u[t[2]], v[t[2]]
	var adamicAdar float64
	for other := range u {
		if v[other] > 0 && w[other] > 0 {
			adamicAdar += 1 / math.Log(float64(len(c.weights[other])))
		}
	}
	return [5]float64{
		3 * x * y * z / max(x*y+x*z+y*z, 1), math.Cbrt(x * y * z), (x + y + z) / 3,
		math.Round(1e9 * adamicAdar), float64(len(u) * len(v) * len(w)),
	}
}
