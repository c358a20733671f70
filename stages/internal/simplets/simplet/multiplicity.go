package simplet

// SpanningTrees counts the spanning trees of the simplet's edges: the number of ways in which
// sampling trees can meet one occurrence.
func (w Word) SpanningTrees() int {
	// Kirchhoff's theorem: the determinant of the Laplacian without its last row and column.
	n := w.Size() - 1
	var laplacian [MaxSize][MaxSize]int
	for v := range n {
		neighbours := w.Neighbours(v)
		for u := range n {
			if neighbours.Has(u) {
				laplacian[v][u] = -1
			}
		}
		laplacian[v][v] = neighbours.Size()
	}
	// Bareiss elimination divides exactly. The matrix is positive semi-definite, so a zero pivot
	// means a zero determinant.
	previous := 1
	for p := range n {
		pivot := laplacian[p][p]
		if pivot == 0 {
			return 0
		}
		for row := p + 1; row < n; row++ {
			for column := p + 1; column < n; column++ {
				laplacian[row][column] = (laplacian[row][column]*pivot - laplacian[row][p]*laplacian[p][column]) / previous
			}
		}
		previous = pivot
	}
	return previous
}

// WalkCoefficient counts the sequences of Size-1 edges that cover every vertex and in which each
// edge shares one vertex with the next: the number of ways in which a walk on edges can meet one
// occurrence.
func (w Word) WalkCoefficient() int {
	size := w.Size()
	var neighbours [MaxSize]Face
	for v := range size {
		neighbours[v] = w.Neighbours(v)
	}
	// To cover the vertices in so few edges, every step must reach a new one.
	var finish func(a, b int, covered Face) int
	finish = func(a, b int, covered Face) int {
		if covered.Size() == size {
			return 1
		}
		walks := 0
		for _, kept := range [2]int{a, b} {
			fresh := neighbours[kept] &^ covered
			for v := range size {
				if fresh.Has(v) {
					walks += finish(kept, v, covered|1<<v)
				}
			}
		}
		return walks
	}
	walks := 0
	for a := range size {
		for b := range a {
			if neighbours[a].Has(b) {
				walks += finish(a, b, 1<<a|1<<b)
			}
		}
	}
	return walks
}
