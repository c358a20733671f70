package figure

import (
	"math"
	"slices"
	"strings"
)

// Simplet draws the simplet with a name such as "ABC AD": its vertices on a circle, its edges as
// lines, and its larger facets filled in. Anything that is no such name gives an empty picture.
func Simplet(name string) Figure {
	const letters = "ABCDEF"
	var facets [][]int
	size := 0
	for word := range strings.FieldsSeq(name) {
		var facet []int
		for _, letter := range word {
			v := strings.IndexRune(letters, letter)
			if v < 0 {
				return Figure{}
			}
			facet, size = append(facet, v), max(size, v+1)
		}
		facets = append(facets, facet)
	}

	type face struct {
		Corners []Point
		Color   Color
	}
	var picture struct {
		Name     string
		Faces    []face
		Edges    [][2]Point
		Vertices []Point
	}
	picture.Name, picture.Vertices = name, polygon(size)
	seats := bestSeats(size, facets)
	for _, facet := range facets {
		for i, v := range facet {
			facet[i] = seats[v]
		}
		slices.Sort(facet) // in the order of the circle, the corners enclose the face
		var corners []Point
		for _, seat := range facet {
			for _, corner := range corners {
				if edge := [2]Point{corner, picture.Vertices[seat]}; !slices.Contains(picture.Edges, edge) {
					picture.Edges = append(picture.Edges, edge)
				}
			}
			corners = append(corners, picture.Vertices[seat])
		}
		if len(facet) > 2 {
			picture.Faces = append(picture.Faces, face{corners, SeriesColor(len(facet) - 3)})
		}
	}
	return diagram("simplet", picture)
}

// polygon returns the corners of a regular polygon with a level base.
func polygon(size int) []Point {
	const centre, radius = 20, 17
	corners := make([]Point, size)
	for i := range corners {
		sin, cos := math.Sincos(math.Pi * float64(2*i+1) / float64(size))
		corners[i] = Point{tenths(centre + radius*sin), tenths(centre + radius*cos)}
	}
	return corners
}

// bestSeats tries every way to seat the vertices round a circle, and keeps the one with the shortest
// lines, which seldom cross.
func bestSeats(size int, facets [][]int) []int {
	var best []int
	shortest := math.MaxInt
	var try func(seats []int)
	try = func(seats []int) {
		for seat := range size {
			if !slices.Contains(seats, seat) {
				try(append(seats, seat))
			}
		}
		if len(seats) < size {
			return
		}
		if length := lineLength(seats, facets); length < shortest {
			best, shortest = slices.Clone(seats), length
		}
	}
	try(nil)
	return best
}

func lineLength(seats []int, facets [][]int) (length int) {
	for _, facet := range facets {
		for i, u := range facet {
			for _, v := range facet[:i] {
				apart := max(seats[u]-seats[v], seats[v]-seats[u])
				length += min(apart, len(seats)-apart)
			}
		}
	}
	return length
}
