package generate

import (
	"iter"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/random/synthetic"
)

const (
	maxVertices     = 1e9
	maxInteractions = 4e9
)

const (
	// vertexBytes is roughly what a label takes on its way into the pipeline's dictionary.
	vertexBytes = 96
	// cliqueBytes is not held. Cliques grow exponentially, so without it a slip in p would fill the disk.
	cliqueBytes = 8
)

type model struct {
	name       string
	parameters []string
	plan       func(node *pipeline.Node) (plan, error)
}

func models() []model {
	return []model{
		{"planted", []string{"groups", "group_size", "max_group_size", "p", "mixing"}, planPlanted},
		{"flag", []string{"vertices", "p"}, planFlag},
		{"manifold", []string{"dimension", "simplices"}, planManifold},
		{"powerlaw", []string{"interactions", "vertices", "exponent", "min_size", "max_size", "size_exponent", "interval"}, planPowerLaw},
	}
}

func parameters() []pipeline.Option {
	count := func(name, byDefault string, most float64, doc string) pipeline.Option {
		return pipeline.Option{Name: name, Kind: pipeline.Int, Default: byDefault, Min: new(1.0), Max: &most, Doc: doc}
	}
	number := func(name, byDefault string, least, most float64, doc string) pipeline.Option {
		return pipeline.Option{Name: name, Kind: pipeline.Float, Default: byDefault, Min: &least, Max: &most, Doc: doc}
	}
	return []pipeline.Option{
		count("groups", "20", 1e7, "planted: the number of groups."),
		count("group_size", "20", 1e6, "planted: the vertices in each group."),
		count("max_group_size", "", 1e6, "planted: draw each group's size uniformly from group_size to this."),
		number("p", "", 0, 1, "planted: the chance of an edge inside a group (0.8). flag: the chance of any edge (20 ln n / n, at most 0.5)."),
		number("mixing", "0.1", 0, 0.999, "planted: the expected share of edges that join two groups."),
		count("vertices", "", maxVertices, "flag: the number of vertices n (1000). powerlaw: how many to draw from (a fifth of interactions, at least 100)."),
		count("dimension", "3", 1000, "manifold: each simplex has one vertex more than this."),
		count("simplices", "1000", maxVertices, "manifold: the number of simplices."),
		count("interactions", "10000", maxInteractions, "powerlaw: the number of groups."),
		number("exponent", "2.5", 1.1, 100, "powerlaw: the share of vertices in d groups falls as d to the minus this."),
		count("min_size", "2", 1e4, "powerlaw: the fewest members in a group."),
		count("max_size", "10", 1e4, "powerlaw: the most members in a group."),
		number("size_exponent", "2.5", 0, 100, "powerlaw: the share of groups of s members falls as s to the minus this."),
		count("interval", "1", 1e9, "powerlaw: the time from one group to the next."),
	}
}

func planPlanted(node *pipeline.Node) (plan, error) {
	smallest, largest := node.Int("group_size"), node.Int("group_size")
	if node.Has("max_group_size") {
		largest = node.Int("max_group_size")
	}
	if largest < smallest {
		return plan{}, node.Errorf("max_group_size", "max_group_size must be at least group_size, which is %d", smallest)
	}
	groups := node.Int("groups")
	if float64(groups)*float64(largest) > maxVertices {
		return plan{}, node.Errorf("groups", "%d groups of %d are more than %.0f vertices: ask for fewer", groups, largest, maxVertices)
	}
	m := synthetic.Planted{
		Starts: synthetic.GroupStarts(newRand(node, sizeStream), groups, smallest, largest),
		Inside: 0.8, Mixing: node.Float("mixing"),
	}
	if node.Has("p") {
		m.Inside = node.Float("p")
	}
	if m.Between() > 1 {
		return plan{}, node.Errorf("mixing", "there are too few pairs between groups for mixing %v: lower it, or add groups", m.Mixing)
	}
	edges := m.ExpectedEdges()
	if edges > maxInteractions {
		return plan{}, node.Errorf("group_size", "these groups have about %.3g edges, and the most is %.3g: make them fewer, smaller or sparser", edges, maxInteractions)
	}
	return plan{vertices: m.Starts[groups], groups: m.Edges, expected: edges, bytes: 8 * float64(groups), starts: m.Starts}, nil
}

func planFlag(node *pipeline.Node) (plan, error) {
	vertices := 1000
	if node.Has("vertices") {
		vertices = node.Int("vertices")
	}
	n := float64(vertices)
	chance := min(20*math.Log(n)/n, 0.5)
	if node.Has("p") {
		chance = node.Float("p")
	}
	cliques := 0.0
	// A set is a maximal clique if it has all of its edges and no other vertex is joined to all of it.
	for size := 2.0; size <= min(n, 1000); size++ {
		logCliques := combin.LogGeneralizedBinomial(n, size) + size*(size-1)/2*math.Log(chance)
		if size < n {
			logCliques += (n - size) * math.Log1p(-math.Pow(chance, size))
		}
		cliques += math.Exp(logCliques)
	}
	return plan{vertices: vertices, bytes: synthetic.FlagBytes(vertices, chance), cliques: cliques, groups: func(random *rand.Rand) iter.Seq[[]uint32] {
		return synthetic.Flag(random, vertices, chance)
	}}, nil
}

func planManifold(node *pipeline.Node) (plan, error) {
	dimension, simplices := node.Int("dimension"), node.Int("simplices")
	return plan{
		vertices: dimension + simplices, expected: float64(simplices),
		bytes:  synthetic.ManifoldBytes(dimension, simplices),
		groups: func(random *rand.Rand) iter.Seq[[]uint32] { return synthetic.Manifold(random, dimension, simplices) },
	}, nil
}

func planPowerLaw(node *pipeline.Node) (plan, error) {
	count := node.Int("interactions")
	m := synthetic.PowerLaw{
		Exponent: node.Float("exponent"), SizeExponent: node.Float("size_exponent"),
		MinSize: node.Int("min_size"), MaxSize: node.Int("max_size"),
	}
	if m.MaxSize < m.MinSize {
		return plan{}, node.Errorf("min_size", "min_size must be at most max_size, which is %d", m.MaxSize)
	}
	m.Vertices = max(count/5, 100, m.MaxSize)
	if node.Has("vertices") {
		m.Vertices = node.Int("vertices")
	}
	if m.Vertices < m.MaxSize {
		return plan{}, node.Errorf("vertices", "vertices must be at least max_size, which is %d", m.MaxSize)
	}
	return plan{
		vertices: m.Vertices, expected: float64(count), interval: int64(node.Int("interval")),
		groups: func(random *rand.Rand) iter.Seq[[]uint32] { return m.Groups(random, count) },
	}, nil
}
