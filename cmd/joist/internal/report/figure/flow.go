package figure

import (
	"fmt"
	"slices"
)

// Step is a box of a flow diagram.
type Step struct {
	Name, Kind, Detail string
	From               []int // earlier steps
	Marked             bool
}

const (
	boxWidth, boxHeight = 128, 58
	columnStep, rowStep = boxWidth + 30, boxHeight + 14
)

// Flow draws steps from left to right, each after those that it reads.
func Flow(steps []Step) Figure {
	type box struct {
		Step
		Point
		Title string
	}
	var flow struct {
		Width, Height, Least float64
		Boxes                []box
		Arrows               []string
	}
	cells := place(steps)
	corner := func(i int) Point {
		return Point{float64(cells[i].column*columnStep + 1), float64(cells[i].row*rowStep + 1)}
	}
	for i, step := range steps {
		at, title := corner(i), step.Name+": "+step.Kind
		for _, from := range step.From {
			flow.Arrows = append(flow.Arrows, arrow(corner(from), at))
		}
		step.Name, step.Kind, step.Detail = clipName(step.Name), clip(step.Kind, 21), clip(step.Detail, 21)
		flow.Boxes = append(flow.Boxes, box{step, at, title})
		flow.Width, flow.Height = max(flow.Width, at.X+boxWidth+1), max(flow.Height, at.Y+boxHeight+1)
	}
	flow.Least = tenths(flow.Width * 0.75) // any smaller and it scrolls
	return diagram("flow", flow)
}

type cell struct{ column, row int }

// place gives each step the first free row from that of its first input. An arrow that skips columns
// runs along its source's row, so a step keeps out of the rows that such arrows need.
func place(steps []Step) []cell {
	cells := make([]cell, len(steps))
	reach := make([]int, len(steps)) // the last column that a step's box or arrows take
	for i, step := range steps {
		for _, from := range step.From {
			cells[i].column = max(cells[i].column, cells[from].column+1)
		}
		reach[i] = cells[i].column
		for _, from := range step.From {
			reach[from] = max(reach[from], cells[i].column-1)
		}
	}
	var taken []cell
	for _, i := range bySource(steps) {
		step, at := steps[i], &cells[i]
		if len(step.From) > 0 {
			at.row = cells[step.From[0]].row
		} else if len(taken) > 0 {
			at.row = 1 + slices.MaxFunc(taken, func(a, b cell) int { return a.row - b.row }).row
		}
		for slices.ContainsFunc(taken, func(c cell) bool { return c.row == at.row && c.column >= at.column && c.column <= reach[i] }) {
			at.row++
		}
		for column := at.column; column <= reach[i]; column++ {
			taken = append(taken, cell{column, at.row})
		}
	}
	return cells
}

// bySource orders the steps so that those fed by one source come together, and still after their inputs.
func bySource(steps []Step) []int {
	order, source := make([]int, len(steps)), make([]int, len(steps))
	for i, step := range steps {
		order[i] = i
		if len(step.From) == 0 {
			source[i] = i
		}
		for _, from := range step.From {
			source[i] = max(source[i], source[from])
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return source[a] - source[b] })
	return order
}

// clipName keeps both ends of a long name, as the names of one branch tend to start alike.
func clipName(name string) string {
	const head, tail = 7, 8
	letters := []rune(name)
	if len(letters) <= head+1+tail {
		return name
	}
	return string(letters[:head]) + "…" + string(letters[len(letters)-tail:])
}

// arrow returns the path between the boxes with these corners.
func arrow(from, to Point) string {
	const gap, head = columnStep - boxWidth, 6
	start, end := Point{from.X + boxWidth, from.Y + boxHeight/2}, Point{to.X - head, to.Y + boxHeight/2}
	return fmt.Sprintf("M%v H%v C%v %v %v", start, to.X-gap, Point{to.X - gap/3, start.Y}, Point{to.X - gap, end.Y}, end)
}
