package significance

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	restarts      = 20  // of k-means++; the one of least inertia is kept
	maxIterations = 100 // of one restart
	// maxChosen is the most clusters that Clusters chooses by itself.
	maxChosen = 12
)

func (p Products) squaredDistance(i, j int) float64 { return max(p[i][i]+p[j][j]-2*p[i][j], 0) }

// Clusters sorts the profiles into at most k clusters by k-means++, numbered from 0 in order of
// their first members. If k is zero, it takes the number that has the best mean silhouette.
func (p Products) Clusters(ctx context.Context, k int, random *rand.Rand) ([]int, error) {
	best, bestScore := make([]int, len(p)), 0.0
	if len(p) == 0 {
		return best, nil
	}
	if k > 0 {
		return p.kMeans(ctx, k, random)
	}
	for k := 2; k < len(p) && k <= maxChosen; k++ {
		clusters, err := p.kMeans(ctx, k, random)
		if err != nil {
			return nil, err
		}
		if score := p.silhouette(clusters); score > bestScore {
			best, bestScore = clusters, score
		}
	}
	return best, nil
}

func (p Products) kMeans(ctx context.Context, k int, random *rand.Rand) ([]int, error) {
	var best []int
	least := math.Inf(1)
	for range restarts {
		clusters := p.seed(k, random)
		var inertia float64
		for i, moved := 0, true; moved && i < maxIterations; i++ {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			inertia, moved = p.reassign(clusters)
		}
		if inertia < least {
			best, least = clusters, inertia
		}
	}
	var order []int
	for i, cluster := range best {
		if !slices.Contains(order, cluster) {
			order = append(order, cluster)
		}
		best[i] = slices.Index(order, cluster)
	}
	return best, nil
}

// seed picks up to k centres, each by its squared distance from those before, and returns the
// nearest to each profile.
func (p Products) seed(k int, random *rand.Rand) []int {
	clusters := make([]int, len(p))
	distances := slices.Repeat([]float64{math.Inf(1)}, len(p))
	running := make([]float64, len(p))
	centre := random.IntN(len(p))
	for cluster := range k {
		for i := range p {
			if d := p.squaredDistance(i, centre); d < distances[i] {
				clusters[i], distances[i] = cluster, d
			}
		}
		target := random.Float64() * floats.CumSum(running, distances)[len(p)-1]
		centre = slices.IndexFunc(running, func(sum float64) bool { return sum > target })
		if centre < 0 {
			break // every profile is at a centre
		}
	}
	return clusters
}

// reassign moves each profile to the nearest cluster mean, and adds up the squared distances.
func (p Products) reassign(clusters []int) (inertia float64, moved bool) {
	k := slices.Max(clusters) + 1
	sizes, within := make([]float64, k), make([]float64, k)
	toCluster := make([]float64, len(p)*k)
	for i, own := range clusters {
		for j, cluster := range clusters {
			toCluster[i*k+cluster] += p[i][j]
		}
		sizes[own]++
		within[own] += toCluster[i*k+own]
	}
	for i, own := range clusters {
		nearest := math.Inf(1)
		for cluster, size := range sizes {
			if size == 0 {
				continue
			}
			if d := p[i][i] - 2*toCluster[i*k+cluster]/size + within[cluster]/(size*size); d < nearest {
				clusters[i], nearest = cluster, d
			}
		}
		inertia += nearest
		moved = moved || clusters[i] != own
	}
	return inertia, moved
}

// silhouette is Rousseeuw's mean score of how much nearer a profile is to its own cluster than to
// the next best. A profile alone in its cluster scores zero.
func (p Products) silhouette(clusters []int) float64 {
	sizes := make([]float64, slices.Max(clusters)+1)
	for _, cluster := range clusters {
		sizes[cluster]++
	}
	total := 0.0
	for i, own := range clusters {
		if sizes[own] == 1 || len(sizes) == 1 {
			continue
		}
		distances := make([]float64, len(sizes))
		for j, cluster := range clusters {
			distances[cluster] += math.Sqrt(p.squaredDistance(i, j))
		}
		inside := distances[own] / (sizes[own] - 1)
		distances[own] = math.Inf(1)
		floats.Div(distances, sizes)
		if outside := slices.Min(distances); outside != inside {
			total += (outside - inside) / max(outside, inside)
		}
	}
	return total / float64(len(p))
}
