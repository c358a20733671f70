package community

import (
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Known is some disjoint groups to score clusterings against. Each goroutine needs its own.
type Known struct {
	groupOf  []uint32 // by vertex: its group plus one, or zero
	sizes    []int
	vertices int
	entropy  float64
	// Scratch, all zeros between calls.
	met    []uint8 // by vertex: in how many clusters, up to 2
	inBoth []int   // by group: its vertices in the current cluster
}

// NewKnown takes groups of the vertices below bound. If two share a vertex, it returns nil and that vertex.
func NewKnown(groups sets.List, bound int) (known *Known, shared uint32) {
	k := &Known{
		groupOf: make([]uint32, bound), sizes: make([]int, groups.Len()), vertices: len(groups.Vertices),
		met: make([]uint8, bound), inBoth: make([]int, groups.Len()),
	}
	for g := range k.sizes {
		k.sizes[g] = groups.Size(g)
		for _, v := range groups.At(g) {
			if k.groupOf[v] != 0 {
				return nil, v
			}
			k.groupOf[v] = uint32(g) + 1
		}
	}
	k.entropy = k.entropyOf(slices.Clone(k.sizes))
	return k, 0
}

// Agreement is how well one clustering matches the known groups.
type Agreement struct {
	// Placed is the known vertices that lie in a cluster, and Shared those that lie in several.
	Placed, Shared int
	// NMI is twice the mutual information over the sum of the two entropies, as in Danon, Díaz-Guilera, Duch
	// and Arenas, "Comparing community structure identification". It is 1 if both entropies are 0.
	NMI float64
}

// Score compares clusters with the groups, over the groups' vertices alone. A vertex counts for the first
// cluster that has it, and one that is in none is a cluster by itself. The time is linear in the clusters.
func (k *Known) Score(clusters [][]uint32) Agreement {
	var a Agreement
	var clusterSizes, jointSizes []int
	var groups []uint32
	for _, cluster := range clusters {
		before := a.Placed
		groups = groups[:0]
		for _, v := range cluster {
			switch {
			case k.groupOf[v] == 0 || k.met[v] == 2:
				continue
			case k.met[v] == 1:
				a.Shared++
			default:
				g := k.groupOf[v] - 1
				if k.inBoth[g] == 0 {
					groups = append(groups, g)
				}
				k.inBoth[g]++
				a.Placed++
			}
			k.met[v]++
		}
		clusterSizes = append(clusterSizes, a.Placed-before)
		for _, g := range groups {
			jointSizes, k.inBoth[g] = append(jointSizes, k.inBoth[g]), 0
		}
	}
	for _, cluster := range clusters {
		for _, v := range cluster {
			k.met[v] = 0
		}
	}
	a.NMI = 1
	if both := k.entropy + k.entropyOf(clusterSizes); both > 0 {
		a.NMI = min(max(2-2*k.entropyOf(jointSizes)/both, 0), 1) // rounding may pass either end
	}
	return a
}

// entropyOf is that of parts of these sizes, with every other vertex alone. It sorts the sizes, so that the
// rounding does not depend on their order.
func (k *Known) entropyOf(sizes []int) float64 {
	slices.Sort(sizes)
	n, alone, sum := float64(k.vertices), k.vertices, 0.0
	for _, size := range sizes {
		if size > 1 {
			sum += float64(size) * math.Log(n/float64(size))
			alone -= size
		}
	}
	return (sum + float64(alone)*math.Log(n)) / n
}
