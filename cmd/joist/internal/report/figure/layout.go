package figure

import (
	"math"
	"slices"
)

// layOut places a network's vertices by stress majorization (Gansner, Koren and North, "Graph Drawing
// by Stress Majorization"): each moves in turn to where its distances to the others fit best.
func layOut(vertices []Vertex, links []Link) []Point {
	const rounds, goldenAngle = 200, 2.399963
	wanted := distances(vertices, links)
	points := make([]Point, len(vertices))
	for i, v := range vertices {
		sin, cos := math.Sincos(goldenAngle * float64(i))
		points[i] = Point{cos, sin}
		if v.Cluster != NoCluster { // clusters that start apart do not get tangled
			sin, cos = math.Sincos(goldenAngle * float64(v.Cluster))
			points[i] = Point{points[i].X + 5*cos, points[i].Y + 5*sin}
		}
	}
	for range rounds {
		for i, p := range points {
			var sum Point
			total := 0.0
			for j, q := range points {
				if i != j {
					weight, stretch := 1/(wanted[i][j]*wanted[i][j]), wanted[i][j]/max(p.distance(q), 1e-9)
					sum.X += weight * (q.X + stretch*(p.X-q.X))
					sum.Y += weight * (q.Y + stretch*(p.Y-q.Y))
					total += weight
				}
			}
			if total > 0 {
				points[i] = Point{sum.X / total, sum.Y / total}
			}
		}
	}
	fit(points)
	return points
}

// distances returns the lengths of shortest paths, on which the members of a cluster are nearer to
// each other than linked vertices are.
func distances(vertices []Vertex, links []Link) [][]float64 {
	const linked, acrossClusters, far = 1.3, 2.2, 4.0
	d := make([][]float64, len(vertices))
	for i := range d {
		d[i] = slices.Repeat([]float64{math.Inf(1)}, len(vertices))
	}
	for _, link := range links {
		length := linked
		if link.Cluster == NoCluster && vertices[link.A].Cluster != NoCluster && vertices[link.B].Cluster != NoCluster {
			length = acrossClusters
		}
		d[link.A][link.B], d[link.B][link.A] = length, length
	}
	for i, u := range vertices {
		for j, v := range vertices {
			if u.Cluster == v.Cluster && u.Cluster != NoCluster {
				d[i][j] = 1
			}
		}
	}
	for via := range d {
		for i := range d {
			for j := range d {
				d[i][j] = min(d[i][j], d[i][via]+d[via][j])
			}
		}
	}
	// Parts that nothing joins lie only a little further apart than any one of them is wide.
	widest := 0.0
	for _, length := range slices.Concat(d...) {
		if !math.IsInf(length, 1) {
			widest = max(widest, length)
		}
	}
	for _, row := range d {
		for j := range row {
			row[j] = min(row[j], widest+acrossClusters, far)
		}
	}
	return d
}

// fit turns the points so that they spread most along the longer side, and stretches them to the picture.
func fit(points []Point) {
	const marginX, marginY = 36, 22
	height := float64(networkHeight(len(points)))
	var mean Point
	for _, p := range points {
		mean = Point{mean.X + p.X/float64(len(points)), mean.Y + p.Y/float64(len(points))}
	}
	var covariance, excess float64
	for _, p := range points {
		x, y := p.X-mean.X, p.Y-mean.Y
		covariance, excess = covariance+x*y, excess+x*x-y*y
	}
	sin, cos := math.Sincos(math.Atan2(2*covariance, excess) / 2)
	if height > networkWidth {
		sin, cos = cos, -sin
	}
	low, high := Point{math.Inf(1), math.Inf(1)}, Point{math.Inf(-1), math.Inf(-1)}
	for i, p := range points {
		p = Point{p.X*cos + p.Y*sin, p.Y*cos - p.X*sin}
		points[i], low, high = p, Point{min(low.X, p.X), min(low.Y, p.Y)}, Point{max(high.X, p.X), max(high.Y, p.Y)}
	}
	scaleX, scaleY := (networkWidth-2*marginX)/max(high.X-low.X, 1), (height-2*marginY)/max(high.Y-low.Y, 1)
	scaleX, scaleY = min(scaleX, 1.5*scaleY), min(scaleY, 1.5*scaleX)
	for i, p := range points {
		points[i] = Point{tenths(networkWidth/2 + scaleX*(p.X-(low.X+high.X)/2)), tenths(height/2 + scaleY*(p.Y-(low.Y+high.Y)/2))}
	}
}
