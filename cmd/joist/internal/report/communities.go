package report

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

const (
	// A hierarchy is drawn from its largest communities. A parent is larger than its children, so they
	// form a forest.
	communitiesKept = 2000
	leavesListed    = 48
	leavesInTree    = 12
	sizesShown      = 3
	// A list of communities has this many members of each at most, and fewer once they take listBytes.
	membersListed = 1000
	listBytes     = 60_000
)

type community struct {
	id, parent, low, high, cells int64
	members                      int
	names                        []string // the first membersListed
	trivial                      bool     // it is a summit that is one interaction, and nothing more
	above                        *community
}

func (c *community) key() string {
	if c.trivial {
		return fmt.Sprint("#", c.id, "*")
	}
	return fmt.Sprint("#", c.id)
}

func largerFirst(a, b *community) int {
	return cmp.Or(cmp.Compare(b.cells, a.cells), cmp.Compare(a.id, b.id))
}

func tighterFirst(a, b *community) int {
	return cmp.Or(trivialLast(a.trivial, b.trivial), cmp.Compare(b.high, a.high), largerFirst(a, b))
}

// hierarchy is the communities of one size of cell in one partition.
type hierarchy struct {
	size              int64
	count, summits    int
	highest           int64 // level
	anyTrivial        bool
	largest, tightest topK[*community]
	leaves            []*community // the tightest that hold no other
}

func communities(ctx context.Context, s *source, t table) ([]card, error) {
	where, summits, err := tightestPartition(ctx, s, t)
	if err != nil {
		return nil, err
	}
	hierarchies, err := readHierarchies(ctx, s, t, where)
	if err != nil {
		return nil, err
	}
	slices.Reverse(hierarchies) // larger cells tell topics apart where pairs give one core
	var cards []card
	if !hasSummitsBeside(s, t) {
		if cards, err = listsAndDrawings(ctx, s, t, where, hierarchies); err != nil {
			return nil, err
		}
	}
	for _, h := range hierarchies {
		if len(h.leaves) > 1 && slices.ContainsFunc(h.leaves, func(c *community) bool { return c.above != nil }) {
			cards = append(cards, h.tree(len(cards) > 0 && cards[0].Grid != nil))
		}
	}
	for i := 0; i < len(cards) && len(t.Partitions) > 0; i++ {
		cards[i].Note = sentences("This is "+t.describe(where)+", which has the tightest community.", cards[i].Note)
	}
	return append(cards, t.overWindows("Communities over time", "The line counts the summits of each window: the communities that hold no tighter one.",
		figure.Axis{Label: "summits", Scale: figure.Whole, FromZero: true}, summits)...), nil
}

// hasSummitsBeside reports whether a whole hierarchy's peel also has a table of summits, which then gives
// the lists and drawings.
func hasSummitsBeside(s *source, t table) bool {
	onlySummits := func(t table) bool { return s.stage(t.Stage).Options["summits"] == "true" }
	return !onlySummits(t) && s.stage(t.Stage).Options["k"] == "" && slices.ContainsFunc(s.tablesOf(schemas.Communities()), func(other table) bool {
		return onlySummits(other) && s.upstream(other, "peel").ID == s.upstream(t, "peel").ID
	})
}

func listsAndDrawings(ctx context.Context, s *source, t table, where partition, hierarchies []*hierarchy) (cards []card, err error) {
	drawings := map[int64]*drawing{}
	for _, h := range hierarchies {
		drawings[h.size] = newDrawing(h.leaves)
	}
	linked, err := readLinks(ctx, s, t, where, drawings)
	for _, h := range hierarchies {
		if len(h.leaves) == 0 {
			continue
		}
		list, d := h.list(), drawings[h.size]
		if len(d.shown) == 1 && d.shown[0].members > membersDrawnAlone {
			list.Width = wide
			cards = append(cards, list)
		} else {
			cards = append(cards, list, d.card(h.size, linked))
		}
	}
	return cards, err
}

// tightestPartition returns the latest partition with the highest level, and each window's summits.
func tightestPartition(ctx context.Context, s *source, t table) (where partition, summits trend, err error) {
	summits = newTrend("")
	if len(t.Partitions) == 0 {
		return where, summits, nil
	}
	highest := int64(-1)
	err = s.scan(ctx, t, func(b batch) {
		for row, level := range b.ints("k_max") {
			p := b.partition(row)
			if cmp.Or(cmp.Compare(level, highest), p.compare(where)) > 0 {
				highest, where = level, p
			}
			if b.Column("summit").Bools[row] {
				summits.values[p.window]++
			}
		}
	})
	return where, summits, err
}

func readHierarchies(ctx context.Context, s *source, t table, where partition) ([]*hierarchy, error) {
	trivial, err := readTrivialSummits(ctx, s, t, where)
	if err != nil {
		return nil, err
	}
	bySize := map[int64]*hierarchy{}
	err = s.scan(ctx, t, func(b batch) {
		for row, size := range b.ints("size") {
			if b.partition(row) != where {
				continue
			}
			if bySize[size] == nil {
				bySize[size] = &hierarchy{
					size:     size,
					largest:  topK[*community]{limit: communitiesKept, compare: largerFirst},
					tightest: topK[*community]{limit: leavesListed, compare: tighterFirst},
				}
			}
			bySize[size].add(b, row, trivial)
		}
	})
	var hierarchies []*hierarchy
	for _, size := range sortedKeys(bySize)[:min(len(bySize), sizesShown)] {
		bySize[size].findLeaves()
		hierarchies = append(hierarchies, bySize[size])
	}
	return hierarchies, err
}

func (h *hierarchy) add(b batch, row int, trivial trivialSummits) {
	h.count++
	members := b.Column("members").Sets.At(row)
	c := &community{
		id: b.ints("community")[row], parent: b.ints("parent")[row], cells: b.ints("edges")[row],
		low: b.ints("k_min")[row], high: b.ints("k_max")[row], members: len(members),
	}
	summit := b.Column("summit").Bools[row]
	if summit {
		h.summits++
		c.trivial = trivial.has(b.Labels, members, h.size, c.high)
	}
	h.highest, h.anyTrivial = max(h.highest, c.high), h.anyTrivial || c.trivial
	if h.largest.rejects(c, largerFirst) && (!summit || h.tightest.rejects(c, tighterFirst)) {
		return
	}
	for _, v := range members[:min(len(members), membersListed)] {
		c.names = append(c.names, b.Labels[v])
	}
	h.largest.add(c)
	if summit {
		h.tightest.add(c)
	}
}

func (h *hierarchy) findLeaves() {
	kept, isParent := map[int64]*community{}, map[int64]bool{}
	for _, c := range slices.Concat(h.largest.sorted(), h.tightest.sorted()) {
		kept[c.id], isParent[c.parent] = c, true
	}
	for _, c := range kept {
		if c.parent < c.id { // as in every table that Joist writes, so there is no cycle
			c.above = kept[c.parent]
		}
		if !isParent[c.id] {
			h.leaves = append(h.leaves, c)
		}
	}
	slices.SortFunc(h.leaves, tighterFirst)
	h.leaves = h.leaves[:min(len(h.leaves), leavesListed)]
}

func leafColor(rank int) figure.Color {
	if rank < figure.Colors {
		return figure.SeriesColor(rank)
	}
	return figure.Muted
}

// tree draws the hierarchy. If its communities are listed too, they have the colours and numbers of that list.
func (h *hierarchy) tree(listed bool) card {
	const trunk figure.Color = 0xc5ccd8
	var roots []*figure.Branch
	branches := map[*community]*figure.Branch{}
	branch := func(c *community) *figure.Branch {
		branches[c] = &figure.Branch{From: float64(c.low - 1), To: float64(c.high), Weight: float64(c.members), Color: trunk}
		return branches[c]
	}
	for rank, c := range h.leaves[:min(len(h.leaves), leavesInTree)] {
		child := branch(c)
		child.Color, child.Label = leafColor(rank), fmt.Sprintf("#%d (%s)", c.id, whole(c.members))
		if !listed && len(c.names) > 0 {
			child.Color, child.Label = figure.Muted, fmt.Sprintf("%s +%s", figure.ClipWords(visible(c.names[0]), 24), whole(c.members-1))
		}
		if c.trivial {
			child.Label += "*"
		}
		for c = c.above; c != nil && branches[c] == nil; c = c.above {
			parent := branch(c)
			parent.Children, child = append(parent.Children, child), parent
		}
		if c == nil {
			roots = append(roots, child)
		} else {
			branches[c].Children = append(branches[c].Children, child)
		}
	}
	c := card{
		Title:   "Community hierarchy of " + groupsOf(h.size),
		Reading: "As k rises a community thins and splits into tighter ones, whose tips say how many members they have.",
		Figure:  new(figure.Tree(figure.Axis{Label: "trussness k", Scale: figure.Whole}, roots)),
	}
	if len(branches) < h.count {
		c.Note = fmt.Sprintf("These are the tightest communities and those that hold them: %s of %s.", whole(len(branches)), whole(h.count))
	}
	if h.anyTrivial {
		c.Note = sentences(c.Note, trivialSummitsKey)
	}
	return c
}

func (h *hierarchy) list() card {
	head := []string{"community", "trussness", "members", ""}
	first, more, bytes := &grid{Head: head}, &grid{Head: head}, listBytes
	for rank, c := range h.leaves {
		names, used := firstNames(c.names, bytes/2) // which leaves some for every later one
		bytes -= used
		rows := first
		if rank >= figure.Colors {
			rows = more
		}
		rows.add(cell{Class: "key", Text: c.key(), Swatch: new(leafColor(rank))},
			numberCell(whole(c.high)), numberCell(whole(c.members)), namesCell(names, c.members))
	}
	best := h.leaves[0]
	c := card{
		Title: "Tightest communities of " + groupsOf(h.size), Width: broad, Grid: first,
		Reading: "Each row is a connected set of " + groupsOf(h.size) + " that all have at least this trussness.",
		Finding: &finding{
			"Tightest web of " + groupsOf(h.size), fmt.Sprintf("%s members hold together at trussness %s.", whole(best.members), whole(best.high)),
			&first.Rows[0][len(head)-1],
		},
	}
	if len(more.Rows) > 0 {
		c.Folds = []fold{{Title: "The next " + whole(len(more.Rows)), Grid: more}}
	}
	if best.trivial {
		c.Finding.Text += " They are one interaction, and nothing more."
	} else if h.highest > best.high {
		c.Finding.Text += " The tighter ones are each just one interaction."
	}
	if h.anyTrivial {
		c.Note = trivialSummitsKey
	}
	c.Note = sentences(firstOf(len(h.leaves), h.summits, "summit"), c.Note)
	return c
}
