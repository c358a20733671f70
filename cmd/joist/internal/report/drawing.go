package report

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

const (
	verticesDrawn = 160
	membersDrawn  = 50 // of one community
	// A larger community with no other beside it is a blot, and shows nothing.
	membersDrawnAlone = 30
)

// drawing is the members of the tightest communities, some vertices around them, and their links.
type drawing struct {
	shown    []*community
	vertices []figure.Vertex
	index    map[string]int
	inside   []uint // for each vertex, a bit for each shown community that it is in
	links    map[[2]int]int
	partial  bool // some members are left out
	omitted  bool // some communities are
}

func newDrawing(leaves []*community) *drawing {
	d := &drawing{index: map[string]int{}, links: map[[2]int]int{}}
	for rank, c := range leaves[:min(len(leaves), figure.Colors)] {
		names := c.names[:min(len(c.names), membersDrawn)]
		if len(d.vertices)+len(names) > verticesDrawn {
			d.omitted = true
			break
		}
		d.shown, d.partial = append(d.shown, c), d.partial || len(names) < c.members
		for _, name := range names {
			d.inside[d.vertex(name, rank)] |= 1 << rank
		}
	}
	if d.partial {
		return d
	}
	// The looser communities around them are added level by level, as long as they fit.
	around := slices.Clone(d.shown)
	for grown := true; grown; {
		grown = false
		for i, c := range around {
			if c.above != nil && d.addEnclosing(c.above) {
				around[i], grown = c.above, true
			}
		}
	}
	return d
}

func (d *drawing) vertex(name string, cluster int) int {
	if _, drawn := d.index[name]; !drawn {
		d.index[name] = len(d.vertices)
		d.vertices, d.inside = append(d.vertices, figure.Vertex{Name: visible(name), Cluster: cluster}), append(d.inside, 0)
	}
	return d.index[name]
}

// addEnclosing adds all members of a community in grey, or none.
func (d *drawing) addEnclosing(c *community) bool {
	const most = verticesDrawn * 5 / 8 // more would hide the communities
	missing := slices.DeleteFunc(slices.Clone(c.names), func(name string) bool {
		_, drawn := d.index[name]
		return drawn
	})
	if len(c.names) < c.members || len(d.vertices)+len(missing) > most {
		return false
	}
	for _, name := range missing {
		d.vertex(name, figure.NoCluster)
	}
	return true
}

// readLinks fills in the drawings, by size of cell, from the table that the communities were made of.
// It reports false if that table is not saved.
func readLinks(ctx context.Context, s *source, t table, where partition, drawings map[int64]*drawing) (bool, error) {
	cells, found := s.tableOf(s.upstream(t, "peel").ID, schemas.Trussness())
	if !found {
		return false, nil
	}
	var ends []int
	return true, s.scan(ctx, cells, func(b batch) {
		sets, sizes := b.Column("simplex").Sets, b.ints("size")
		for row, level := range b.ints("trussness") {
			d := drawings[sizes[row]]
			if d == nil {
				continue
			}
			ends = ends[:0]
			for _, v := range sets.At(row) {
				end, drawn := d.index[b.Labels[v]]
				if !drawn {
					break
				}
				ends = append(ends, end)
			}
			if len(ends) == len(sets.At(row)) && b.partition(row) == where {
				d.link(ends, level)
			}
		}
	})
}

// link joins the vertices of a cell, in the colour of the tightest community that it belongs to.
func (d *drawing) link(ends []int, level int64) {
	cluster := figure.NoCluster
	for rank, c := range slices.Backward(d.shown) {
		if level >= c.high && !slices.ContainsFunc(ends, func(end int) bool { return d.inside[end]>>rank&1 == 0 }) {
			cluster = rank
		}
	}
	for i, a := range ends {
		for _, b := range ends[:i] {
			pair := [2]int{min(a, b), max(a, b)}
			if old, seen := d.links[pair]; !seen || uint(cluster) < uint(old) { // NoCluster comes last
				d.links[pair] = cluster
			}
		}
	}
}

func (d *drawing) card(size int64, linked bool) card {
	var links []figure.Link
	for _, pair := range slices.SortedFunc(maps.Keys(d.links), func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) }) {
		links = append(links, figure.Link{A: pair[0], B: pair[1], Cluster: d.links[pair]})
	}
	c := card{
		Title:   "Top communities of " + groupsOf(size),
		Reading: "Each colour is one of the tightest communities, and grey shows the looser ties and vertices around them.",
	}
	for rank, shown := range d.shown {
		c.Legend = append(c.Legend, figure.Series{Name: shown.key(), Color: leafColor(rank)})
	}
	if d.omitted {
		c.Note = "There is room for the first " + whole(len(d.shown)) + "."
	}
	if d.partial {
		c.Note = sentences(c.Note, "Only "+whole(membersDrawn)+" members of a community are drawn.")
	}
	if !linked {
		d.vertices = slices.DeleteFunc(d.vertices, func(v figure.Vertex) bool { return v.Cluster == figure.NoCluster })
		c.Reading = "Each colour is the members of one of the tightest communities."
		c.Note = sentences(c.Note, "Give the peel stage save: true to see the links.")
	}
	c.Figure = new(figure.Network(d.vertices, links))
	return c
}
