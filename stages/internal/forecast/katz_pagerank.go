package forecast

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/unionfind"
)

const (
	// katzShare is the Katz decay, as a share of the one at which the sum over walks diverges.
	katzShare = 0.25
	// damping is the chance that a PageRank walk goes on.
	damping = 0.85
	// The iterations below stop at this error or after this many steps. Both linear systems have a
	// condition number under 13, so conjugate gradients need about 50.
	tolerance = 1e-12
	maxSteps  = 300
)

// katz gives each side the sum over the walks between its ends of decay^length: an entry of the
// inverse of I − decay·A.
func (d *description) katz(ctx context.Context) ([]float64, error) {
	root := math.Sqrt(katzShare / spectralRadius(ctx, d.neighbours))
	return d.inverseOnSides(ctx, func(uint32) float64 { return root })
}

// pageRank gives each side the personalised PageRank of either end from the other, summed. The matrix
// of those is (1 − damping)·D^½·inverse(I − damping·D^-½·A·D^-½)·D^-½, whose middle is symmetric.
func (d *description) pageRank(ctx context.Context) ([]float64, error) {
	inverse, err := d.inverseOnSides(ctx, func(v uint32) float64 { return math.Sqrt(damping / d.degree(v)) })
	for _, edge := range d.sides {
		u, v := d.ends(edge)
		inverse[edge] *= (1 - damping) * (d.degree(u) + d.degree(v)) / math.Sqrt(d.degree(u)*d.degree(v))
	}
	return inverse, err
}

// spectralRadius is the largest eigenvalue of the adjacency matrix. The power method runs on A + I,
// because on A it would oscillate in a bipartite component.
func spectralRadius(ctx context.Context, neighbours sets.List) float64 {
	x, next := slices.Repeat([]float64{1}, neighbours.Len()), make([]float64, neighbours.Len())
	radius := 0.0
	for range maxSteps {
		floats.Scale(1/floats.Norm(x, 2), x)
		multiply(neighbours, x, next)
		before := radius
		radius = floats.Dot(x, next)
		if radius-before < tolerance*radius || ctx.Err() != nil {
			break
		}
		floats.Add(x, next)
	}
	return radius
}

// multiply sets product to the adjacency matrix times x.
func multiply(neighbours sets.List, x, product []float64) {
	for v := range product {
		sum := 0.0
		for _, u := range neighbours.At(v) {
			sum += x[u]
		}
		product[v] = sum
	}
}

// linearSystem is I − S·A·S on one connected component, where S is the diagonal matrix of the scales.
type linearSystem struct {
	neighbours sets.List
	scales     []float64
}

// inverseOnSides returns, by edge, the entries of the system's inverse. It solves for one column at a
// time within its component, so no dense matrix is ever held.
func (d *description) inverseOnSides(ctx context.Context, scale func(v uint32) float64) ([]float64, error) {
	systemOf, place := d.systems(scale)
	var sources []uint32
	for _, edge := range d.sides {
		u, _ := d.ends(edge)
		sources = append(sources, u)
	}
	sources = slices.Compact(sources)
	inverse := make([]float64, d.edges.Len())
	solvers := make([]solver, d.pool.Workers())
	err := d.pool.For(ctx, len(sources), 1, func(worker, i, _ int) {
		u := sources[i]
		column := solvers[worker].solve(ctx, systemOf[u], place[u])
		for k, v := range d.neighboursOf(u) {
			if v > u {
				inverse[d.incident.At(int(u))[k]] = column[place[v]]
			}
		}
	})
	return inverse, err
}

// systems returns each vertex's component, and its number there.
func (n *network) systems(scale func(v uint32) float64) (systemOf []*linearSystem, place []uint32) {
	vertices := n.neighbours.Len()
	forest := unionfind.New(vertices)
	for edge := range uint32(n.edges.Len()) {
		forest.Union(n.ends(edge))
	}
	systemOf, place = make([]*linearSystem, vertices), make([]uint32, vertices)
	for v := range uint32(vertices) {
		root := forest.Find(v)
		if systemOf[root] == nil {
			systemOf[root] = &linearSystem{}
		}
		s := systemOf[root]
		systemOf[v], place[v] = s, uint32(len(s.scales))
		s.scales = append(s.scales, scale(v))
	}
	var local []uint32
	for v, s := range systemOf {
		local = local[:0]
		for _, u := range n.neighboursOf(uint32(v)) {
			local = append(local, place[u])
		}
		s.neighbours.Append(local)
	}
	return systemOf, place
}

// solver holds one worker's vectors.
type solver struct{ memory []float64 }

// solve returns a column of the system's inverse, by conjugate gradients. It is valid until the next call.
func (s *solver) solve(ctx context.Context, m *linearSystem, column uint32) []float64 {
	n := len(m.scales)
	s.memory = append(s.memory[:0], make([]float64, 5*n)...)
	x, residual, direction := s.memory[:n], s.memory[n:2*n], s.memory[2*n:3*n]
	scaled, image := s.memory[3*n:4*n], s.memory[4*n:]
	residual[column], direction[column] = 1, 1
	squared := 1.0
	for step := 0; step < maxSteps && squared > tolerance*tolerance && ctx.Err() == nil; step++ {
		multiply(m.neighbours, floats.MulTo(scaled, m.scales, direction), image)
		floats.Mul(image, m.scales)
		floats.SubTo(image, direction, image)
		length := squared / floats.Dot(direction, image)
		floats.AddScaled(x, length, direction)
		floats.AddScaled(residual, -length, image)
		before := squared
		squared = floats.Dot(residual, residual)
		floats.AddScaledTo(direction, residual, squared/before, direction)
	}
	return x
}
