package figure

import (
	"math"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Branch is a part of a tree that lasts from one level to another, where its children start.
type Branch struct {
	From, To float64
	Weight   float64
	Color    Color
	Label    string // of a leaf
	Children []*Branch
}

// Tree draws a forest from left to right along an axis of levels, a row for each leaf. The heaviest
// branch is the thickest.
func Tree(levels Axis, roots []*Branch) Figure {
	t := tree{chart: newChart()}
	t.grid(false, true)
	for _, root := range roots {
		t.heaviest = max(t.heaviest, root.Weight)
	}
	for _, root := range roots {
		t.drawBranch(root)
	}
	levels.apply(&t.X)
	t.HideY()
	t.Y.Min, t.Y.Max = 0.4-t.leaves, 0.6
	return t.draw(vg.Length(min(170+40*t.leaves, 390)))
}

type tree struct {
	*chart
	heaviest, leaves float64
}

// drawBranch draws a branch in the row of its first leaf, so that a trunk runs straight, and returns that row.
func (t *tree) drawBranch(branch *Branch) float64 {
	row := -t.leaves
	for i, child := range branch.Children {
		childRow := t.drawBranch(child)
		if i > 0 {
			t.line(draw.LineStyle{Color: Grey, Width: 1}, plotter.NoStep, Point{branch.To, row}, Point{branch.To, childRow})
		}
	}
	end := Point{branch.To, row}
	half := 0.03 + 0.36*math.Sqrt(branch.Weight/t.heaviest)
	band, err := plotter.NewPolygon(xys([]Point{{branch.From, row - half}, {branch.To, row - half}, {branch.To, row + half}, {branch.From, row + half}}))
	t.add(band, err, func() { band.Color, band.LineStyle = branch.Color, draw.LineStyle{Color: branch.Color, Width: 0.6} })
	if len(branch.Children) == 0 {
		t.leaves++
		t.label(end, branch.Label, Ink, text.XLeft, 6)
	}
	return row
}
