package figure

import (
	"math"
	"slices"

	"github.com/mattn/go-runewidth"
)

// Vertex is a dot of a network.
type Vertex struct {
	Name string
	// Cluster is the series whose colour it has, or NoCluster.
	Cluster int
}

// NoCluster marks a vertex or a link that is drawn in grey.
const NoCluster = -1

// Link joins two vertices.
type Link struct{ A, B, Cluster int }

const networkWidth = chartWidth

// networkHeight gives many vertices more room.
func networkHeight(vertices int) int { return min(max(300+4*vertices, 380), 600) }

// Network draws up to some hundred vertices, each cluster's together. A name is written where there is
// room for it, the first vertices' first; the rest show on hover.
func Network(vertices []Vertex, links []Link) Figure {
	type dot struct {
		Point
		Name   string
		Color  Color
		Radius float64
	}
	type bundle struct {
		Color   Color
		Opacity float64
		Lines   [][2]Point
	}
	var picture struct {
		Width, Height int
		Bundles       [Colors + 1]bundle // grey first, so that it lies below
		Dots          []dot
		Tags          []tag
	}
	picture.Width, picture.Height = networkWidth, networkHeight(len(vertices))
	points := layOut(vertices, links)
	for _, link := range links {
		b := &picture.Bundles[link.Cluster+1]
		b.Color, b.Lines = clusterColor(link.Cluster), append(b.Lines, [2]Point{points[link.A], points[link.B]})
		b.Opacity = math.Round(100*min(0.6, 6/math.Sqrt(float64(len(b.Lines))))) / 100
	}
	for i, v := range slices.Backward(vertices) {
		radius := 5.0
		if v.Cluster == NoCluster {
			radius = 3.2
		}
		picture.Dots = append(picture.Dots, dot{points[i], v.Name, clusterColor(v.Cluster), radius})
	}
	picture.Tags = placeTags(vertices, points)
	return diagram("network", picture)
}

func clusterColor(cluster int) Color {
	if cluster == NoCluster {
		return Grey
	}
	return SeriesColor(cluster)
}

// tag is a name, centred on a point.
type tag struct {
	Point
	Text      string
	halfWidth float64
}

func placeTags(vertices []Vertex, points []Point) []tag {
	const halfLetter, line, dot = 3.2, 13, 5
	var tags []tag
	for i, v := range vertices {
		if v.Cluster == NoCluster {
			continue
		}
		t := tag{Text: ClipWords(v.Name, 24)}
		if slices.ContainsFunc(tags, func(other tag) bool { return other.Text == t.Text }) {
			continue // long names that start alike would all read the same
		}
		t.halfWidth = halfLetter * float64(runewidth.StringWidth(t.Text))
		aside := t.halfWidth + dot + 2
		for _, shift := range []Point{{0, -line}, {0, line}, {aside, 0}, {-aside, 0}} {
			t.Point = Point{tenths(points[i].X + shift.X), tenths(points[i].Y + shift.Y)}
			covers := func(p Point, halfWidth float64) bool {
				return math.Abs(p.X-t.X) < halfWidth+t.halfWidth && math.Abs(p.Y-t.Y) < line-1
			}
			free := t.X >= t.halfWidth && t.X+t.halfWidth <= networkWidth &&
				!slices.ContainsFunc(tags, func(other tag) bool { return covers(other.Point, other.halfWidth+3) })
			for j, p := range points {
				free = free && (vertices[j].Cluster == NoCluster || !covers(p, dot-1))
			}
			if free {
				tags = append(tags, t)
				break
			}
		}
	}
	return tags
}
