package stages_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

func bensonSets() []string {
	return []string{
		"email-Enron", "email-Eu", "contact-high-school", "NDC-substances",
		"tags-ask-ubuntu", "threads-ask-ubuntu", "threads-math-sx", "congress-bills",
	}
}

// publicFacets returns the stages that lead to <id>facets.
func publicFacets(t *testing.T, id, name string) string {
	return fmt.Sprintf("- {id: %[1]sinput, type: ingest, path: %[2]q}\n- {id: %[1]sfacets, type: reduce, from: %[1]sinput}\n", id, dataset(t, name))
}

func TestPublicSimpletCounts(t *testing.T) {
	want := map[[2]string][]string{}
	for _, row := range expected(t, "counts.tsv") {
		key := [2]string{row["dataset"], row["size"]}
		want[key] = append(want[key], row["simplet"]+"|"+row["count"])
	}
	for key, rows := range want {
		t.Run(key[0]+"/"+key[1], func(t *testing.T) {
			got := newProject(t).run(publicFacets(t, "", key[0]) + "- {id: counts, type: count, from: facets, size: " + key[1] + "}")
			sameRows(t, got.rows("counts", "simplet", "count"), rows)
		})
	}
}

// calibration is how a method's estimates with several seeds stand to the exact values.
type calibration struct {
	meanError, worstError float64
	// Over simplets with a share of at least 0.001: the part of the 95% intervals that cover the exact
	// value, and the furthest that a mean lies from it, in its own standard errors.
	coverage, worstBias float64
}

func calibrate(exact *schemas.Table, column string, estimates []*schemas.Table) calibration {
	var c calibration
	truth := bySimplet(exact, column)
	common := bySimplet(exact, "share")
	maps.DeleteFunc(common, func(_ string, share float64) bool { return share < 0.001 })
	sums, squares := map[string]float64{}, map[string]float64{}
	for _, table := range estimates {
		values, stderr := bySimplet(table, column), bySimplet(table, "stderr")
		off := normalisedError(values, truth)
		c.meanError, c.worstError = c.meanError+off/float64(len(estimates)), max(c.worstError, off)
		for name := range common {
			miss := values[name] - truth[name]
			sums[name] += miss
			squares[name] += miss * miss
			if math.Abs(miss) <= 1.96*stderr[name] {
				c.coverage += 1 / float64(len(common)*len(estimates))
			}
		}
	}
	for name, sum := range sums {
		c.worstBias = max(c.worstBias, math.Abs(sum)/math.Sqrt(squares[name]))
	}
	return c
}

func checkSampling(t *testing.T, name string, seeds int) {
	list := publicFacets(t, "", name) + "- {id: exact, type: count, from: facets}\n"
	for seed := 1; seed <= seeds; seed++ {
		for _, method := range []string{"color", "walk"} {
			list += fmt.Sprintf("- {id: %[1]s%[2]d, type: sample, from: facets, method: %[1]s, seed: %[2]d}\n", method, seed)
		}
	}
	got := newProject(t).run(list)
	for _, method := range []struct {
		name, column string
		limit        float64
	}{{"color", "count", 0.03}, {"walk", "share", 0.05}} {
		var estimates []*schemas.Table
		for seed := 1; seed <= seeds; seed++ {
			estimates = append(estimates, got.table(fmt.Sprint(method.name, seed)))
		}
		c := calibrate(got.table("exact"), method.column, estimates)
		t.Logf("%s: error %.4f, at worst %.4f; coverage %.3f; bias %.1f", method.name, c.meanError, c.worstError, c.coverage, c.worstBias)
		if c.worstError > method.limit || seeds > 1 && (c.coverage < 0.9 || c.coverage > 0.99 || c.worstBias > 3.5) {
			t.Errorf("%s is off: %+v", method.name, c)
		}
	}
}

func TestPublicSamplingError(t *testing.T) {
	for _, name := range bensonSets()[:6] {
		t.Run(name, func(t *testing.T) { checkSampling(t, name, 1) })
	}
}

func TestPublicSamplingCalibration(t *testing.T) {
	long(t)
	for _, name := range bensonSets() {
		t.Run(name, func(t *testing.T) { checkSampling(t, name, 50) })
	}
}

// The distance from a much longer shuffle is the largest significance of one against the other.
func TestPublicShuffleConverges(t *testing.T) {
	long(t)
	rounds := []string{"1", "2", "5", "10", "", "100"} // the empty one stands for the default
	for _, name := range []string{"email-Eu", "contact-high-school", "NDC-substances", "threads-ask-ubuntu"} {
		for _, model := range []string{"swap", "configuration"} {
			list := publicFacets(t, "", name)
			for i, n := range append(rounds, "300") {
				if n != "" {
					n = ", rounds: " + n
				}
				list += fmt.Sprintf("- {id: s%d, type: shuffle, from: facets, replicas: 2, model: %s, seed: %[1]d%[3]s}\n", i, model, n)
				list += fmt.Sprintf("- {id: c%d, type: count, from: s%[1]d}\n", i)
			}
			got := newProject(t).run(list)
			distances := make([]float64, len(rounds))
			far := meanShares(got.table(fmt.Sprint("c", len(rounds))))
			for i := range rounds {
				near := meanShares(got.table(fmt.Sprint("c", i)))
				for simplet, share := range far {
					distances[i] = max(distances[i], math.Abs(near[simplet]-share)/(near[simplet]+share+0.001))
				}
			}
			t.Logf("%s, %s: %.3f after %q rounds", name, model, distances, rounds)
			if byDefault := distances[slices.Index(rounds, "")]; byDefault > 0.03 {
				t.Errorf("%s, %s: the default rounds leave a distance of %.3f", name, model, byDefault)
			}
		}
	}
}

func meanShares(counts *schemas.Table) map[string]float64 {
	replicas := float64(slices.Max(counts.Column("replica").Ints) + 1)
	mean := map[string]float64{}
	for row, name := range counts.Column("simplet").Texts {
		mean[name] += counts.Column("share").Floats[row] / replicas
	}
	return mean
}

func TestPublicProfilesPairUpByDomain(t *testing.T) {
	long(t)
	var list string
	var profiles []string
	for _, name := range bensonSets() {
		list += publicFacets(t, name, name) + strings.ReplaceAll(`
- {id: @counts, type: sample, from: @facets, size: 5}
- {id: @shuffled, type: shuffle, from: @facets}
- {id: @null, type: sample, from: @shuffled, size: 5}
- {id: @, type: profile, from: [@counts, @null]}
`, "@", name)
		profiles = append(profiles, name)
	}
	pairs := newProject(t).run(list + "- {id: pairs, type: compare, from: [" + strings.Join(profiles, ", ") + "]}").table("pairs")
	nearest, best := map[string]string{}, map[string]float64{}
	for row, similarity := range pairs.Column("similarity").Floats {
		if a, b := pairs.Column("a").Texts[row], pairs.Column("b").Texts[row]; a != b && similarity > best[a] {
			nearest[a], best[a] = b, similarity
		}
	}
	for a, b := range map[string]string{"email-Enron": "email-Eu", "threads-ask-ubuntu": "threads-math-sx"} {
		if nearest[a] != b || nearest[b] != a {
			t.Errorf("the nearest to %s is %s, and to %s is %s", a, nearest[a], b, nearest[b])
		}
	}
}
