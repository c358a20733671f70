package figure

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot"
)

func TestSimpletHasItsVerticesEdgesAndFaces(t *testing.T) {
	for name, want := range map[string][3]int{
		"AB": {2, 1, 0}, "AB AC BC": {3, 3, 0}, "ABC AD": {4, 4, 1}, "ABC ABD": {4, 5, 2}, "ABCDEF": {6, 15, 1}, "<b>": {},
	} {
		svg := Simplet(name).markup
		if got := [3]int{strings.Count(svg, "<circle"), strings.Count(svg, "M"), strings.Count(svg, "<polygon")}; got != want {
			t.Errorf("%s has %v, want %v", name, got, want)
		}
	}
}

func TestSimpletHasItsLettersAtTheRightVertices(t *testing.T) {
	svg := Simplet("AB AC AD").markup
	at := map[string]string{}
	for _, letter := range regexp.MustCompile(`<text x="(.*?)" y="(.*?)">(.)`).FindAllStringSubmatch(svg, -1) {
		x, _ := strconv.ParseFloat(letter[1], 64)
		y, _ := strconv.ParseFloat(letter[2], 64)
		at[letter[3]] = Point{x, y}.String()
	}
	for letter, edges := range map[string]int{"A": 3, "B": 1, "C": 1, "D": 1} {
		if at[letter] == "" || strings.Count(svg, at[letter]) != edges {
			t.Errorf("%s is not at the end of %d lines in %s", letter, edges, svg)
		}
	}
}

func TestNamesAreClippedBetweenWords(t *testing.T) {
	for name, want := range map[string]string{
		"sixteen-columns!": "sixteen-columns!", "application-development": "application…", "Surprise, Security, the": "Surprise…",
		"ann.smith@example.org": "ann.smith…", "a pneumonoultramicroscopic": "a pneumonoultra…",
	} {
		if got := ClipWords(name, 16); got != want {
			t.Errorf("%q is clipped to %q, want %q", name, got, want)
		}
	}
}

func TestCycleIsSeatedWithoutCrossing(t *testing.T) {
	cycle := [][]int{{0, 2}, {2, 4}, {4, 1}, {1, 3}, {3, 0}}
	if length := lineLength(bestPositions(5, cycle), cycle); length != len(cycle) {
		t.Fatalf("the lines span %d positions", length)
	}
}

func TestNoBoxHidesAnotherOrAnArrow(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 200 {
		steps := make([]Step, 1+random.IntN(20))
		for i := 1; i < len(steps); i++ {
			for range random.IntN(3) {
				steps[i].From = append(steps[i].From, random.IntN(i))
			}
		}
		cells := place(steps)
		for i, step := range steps {
			if slices.Index(cells, cells[i]) != i {
				t.Fatalf("two boxes at %v", cells[i])
			}
			for _, from := range step.From {
				inTheWay := func(c cell) bool {
					return c.row == cells[from].row && c.column > cells[from].column && c.column < cells[i].column
				}
				if cells[from].column >= cells[i].column || slices.ContainsFunc(cells, inTheWay) {
					t.Fatalf("the arrow from %d to %d runs back or through a box: %v", from, i, cells)
				}
			}
		}
	}
}

func TestClustersAreDrawnApart(t *testing.T) {
	var vertices []Vertex
	for i := range 30 {
		vertices = append(vertices, Vertex{Cluster: i % 3})
	}
	points := layOut(vertices, []Link{{0, 1, NoCluster}})
	for i, p := range points {
		others := slices.Delete(slices.Clone(points), i, i+1)
		nearest := slices.Index(points, slices.MinFunc(others, func(a, b Point) int { return int(100 * (p.distance(a) - p.distance(b))) }))
		if nearest%3 != i%3 || p.distance(points[nearest]) < 10 || p.X < 0 || p.X > networkWidth || p.Y < 0 || p.Y > float64(networkHeight(len(points))) {
			t.Errorf("vertex %d is at %v, next to %d at %v", i, p, nearest, points[nearest])
		}
	}
}

func TestTicksAreRound(t *testing.T) {
	const march2024, day = 1709251200, 86400
	for want, ticks := range map[string][]plot.Tick{
		"2|3|4":                      Axis{Scale: Whole}.roundTicks(2, 4),
		"0|20k|40k|60k|80k":          Axis{}.roundTicks(0, 91_000),
		"100000|100001|100002":       Axis{Scale: Whole}.roundTicks(100_000, 100_002),
		"50|100|200|500":             logTicks(50, 530),
		"1|100|10k|1M|100M":          logTicks(1, 9e8),
		"1 Mar|2 Mar|3 Mar|4 Mar":    dateTicks(march2024, march2024+3*day),
		"Apr 2024|Jul 2024|Oct 2024": dateTicks(march2024, march2024+305*day),
	} {
		var labels []string
		for _, tick := range ticks {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, "|"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
