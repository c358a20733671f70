package figure

import (
	"math"
	"slices"
	"strings"
)

// Simplet draws the simplet with a name such as "ABC AD": its letters on a circle, its edges as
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
		Vertices []tag
	}
	picture.Name = name
	seats, positions := polygon(size), bestPositions(size, facets)
	for v, position := range positions {
		picture.Vertices = append(picture.Vertices, tag{Point: seats[position], Text: letters[v : v+1]})
	}
	for _, facet := range facets {
		for i, v := range facet {
			facet[i] = positions[v]
		}
		slices.Sort(facet) // in the order of the circle, the corners enclose the face
		var corners []Point
		for _, position := range facet {
			for _, corner := range corners {
				if edge := [2]Point{corner, seats[position]}; !slices.Contains(picture.Edges, edge) {
					picture.Edges = append(picture.Edges, edge)
				}
			}
			corners = append(corners, seats[position])
		}
		if len(facet) > 2 {
			picture.Faces = append(picture.Faces, face{corners, SeriesColor(len(facet) - 3)})
		}
	}
	return diagram("simplet", picture)
}

// polygon returns the corners of a regular polygon with a level base.
func polygon(size int) []Point {
	const centre = pictureSide / 2
	radius := 22.0
	if size == 4 { // the corners of a square lie on the diagonals, where there is more room
		radius = 28
	}
	corners := make([]Point, size)
	for i := range corners {
		sin, cos := math.Sincos(math.Pi * float64(2*i+1) / float64(size))
		corners[i] = Point{tenths(centre + radius*sin), tenths(centre + radius*cos)}
	}
	return corners
}

// bestPositions tries every order of the vertices around a circle, and keeps the one with the shortest
// lines, which seldom cross.
func bestPositions(size int, facets [][]int) []int {
	var best []int
	shortest := math.MaxInt
	var try func(positions []int)
	try = func(positions []int) {
		for position := range size {
			if !slices.Contains(positions, position) {
				try(append(positions, position))
			}
		}
		if len(positions) < size {
			return
		}
		if length := lineLength(positions, facets); length < shortest {
			best, shortest = slices.Clone(positions), length
		}
	}
	try(nil)
	return best
}

func lineLength(positions []int, facets [][]int) (length int) {
	for _, facet := range facets {
		for i, u := range facet {
			for _, v := range facet[:i] {
				apart := max(positions[u]-positions[v], positions[v]-positions[u])
				length += min(apart, len(positions)-apart)
			}
		}
	}
	return length
}
