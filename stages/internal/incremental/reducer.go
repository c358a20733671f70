package incremental

import (
	"context"
	"maps"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Reducer tracks the facets of a multiset of interactions.
type Reducer struct {
	distinct sets.Dictionary
	entries  []interaction // by number in distinct
	live     int           // entries that have a copy
	// Each interaction is in the linked list, or chain, of one of its vertices, a rare one. So the subsets
	// of a set are all in the chains of its vertices, and those chains are short.
	chains byVertex[uint32] // the first entry plus one
	facets facetIndex       // over the list of distinct

	wasFacet map[uint32]bool // of the entries that this update has touched
}

type interaction struct {
	signature uint32
	copies    uint32
	next      uint32 // in the chain, plus one
}

// shortSignature folds a signature in half.
func shortSignature(set []uint32) uint32 {
	word := signature(set)
	return uint32(word | word>>32)
}

func (r *Reducer) lay(l layout) {
	l.in("distinct").dictionary(&r.distinct)
	array(l, "interactions", &r.entries)
	r.chains.lay(l.in("chains"))
	r.facets.list, _ = r.distinct.Arrays()
	r.facets.layWithoutList(l)
	numbers(l, &r.live)
}

// Build starts to track the given interactions, whose facets are known.
func (r *Reducer) Build(ctx context.Context, interactions, facets sets.List) error {
	r.start(facets)
	for i := range interactions.Len() {
		if i%checkSteps == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if set := interactions.At(i); len(set) > 0 {
			r.count(set, 1)
		}
	}
	if slices.ContainsFunc(r.entries, func(entry interaction) bool { return entry.copies == 0 }) {
		return errInconsistent
	}
	return nil
}

// start leaves the reducer with just the facets, and no copy of any.
func (r *Reducer) start(facets sets.List) {
	*r = Reducer{entries: make([]interaction, 0, facets.Len())}
	for i := range facets.Len() {
		r.distinct.Add(facets.At(i))
	}
	list, _ := r.distinct.Arrays()
	r.facets = newFacetIndex(list)
	for i := range list.Len() {
		r.chain(list.At(i))
	}
}

// chain makes the entry of the next set of distinct.
func (r *Reducer) chain(set []uint32) {
	first := r.chains.at(r.facets.rarest(set))
	r.entries = append(r.entries, interaction{signature: shortSignature(set), next: *first})
	*first = uint32(len(r.entries))
}

// Update returns the facets that appear and those that go.
func (r *Reducer) Update(ctx context.Context, added, removed sets.List) (appeared, gone sets.List, err error) {
	b := newBudget(ctx, 4*lookupSteps*int64(len(r.distinct.List().Vertices)))
	r.wasFacet = map[uint32]bool{}
	for i := range added.Len() {
		b.spend(lookupSteps)
		if b.err != nil {
			break
		}
		if set := added.At(i); len(set) > 0 {
			r.add(set, b)
		}
	}
	for i := range removed.Len() {
		b.spend(lookupSteps)
		if b.err != nil {
			break
		}
		if set := removed.At(i); len(set) > 0 {
			r.remove(set, b)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(r.wasFacet)) {
		if is, was := r.facets.holds(id), r.wasFacet[id]; is && !was {
			appeared.Append(r.set(id))
		} else if was && !is {
			gone.Append(r.set(id))
		}
	}
	if mostlyStale(r.live, len(r.entries)) || r.facets.mostlyStale() {
		r.compact()
	}
	return appeared, gone, b.err
}

func (r *Reducer) set(id uint32) []uint32 { return r.distinct.List().At(int(id)) }

// count adds copies of an interaction, and returns its number.
func (r *Reducer) count(set []uint32, copies uint32) uint32 {
	id, fresh := r.distinct.Add(set)
	if fresh {
		r.chain(set)
	}
	if r.entries[id].copies == 0 {
		r.live++
	}
	r.entries[id].copies += copies
	return id
}

func (r *Reducer) add(set []uint32, b *budget) {
	id := r.count(set, 1)
	if r.entries[id].copies > 1 || r.facets.containing(set, b) != nil {
		return
	}
	for _, inner := range r.subsetsOf(set, b) {
		if r.facets.holds(inner) {
			r.setFacet(inner, false)
		}
	}
	r.setFacet(id, true)
}

func (r *Reducer) remove(set []uint32, b *budget) {
	id, found := r.distinct.Find(set)
	if !found || r.entries[id].copies == 0 {
		b.fail(errInconsistent)
		return
	}
	r.entries[id].copies--
	if r.entries[id].copies > 0 {
		return
	}
	r.live--
	if !r.facets.holds(id) {
		return
	}
	r.setFacet(id, false)
	// From large to small, so that whatever could cover an interaction is a facet by its turn.
	uncovered := r.subsetsOf(set, b)
	slices.SortFunc(uncovered, func(i, j uint32) int { return len(r.set(j)) - len(r.set(i)) })
	for _, inner := range uncovered {
		if b.err == nil && r.facets.containing(r.set(inner), b) == nil {
			r.setFacet(inner, true)
		}
	}
}

// smallSet is the size up to which looking up every subset beats walking the chains.
const smallSet = 5

// subsetsOf lists the interactions that are subsets of the set.
func (r *Reducer) subsetsOf(set []uint32, b *budget) (inner []uint32) {
	if len(set) <= smallSet {
		for size := 1; size <= len(set); size++ {
			for subset := range subsets(set, size) {
				if id, found := r.distinct.Find(subset); found && r.entries[id].copies > 0 {
					inner = append(inner, id)
				}
			}
		}
		b.spend(lookupSteps << len(set))
		return inner
	}
	outside, steps := ^shortSignature(set), 0
	for _, v := range set {
		for link := r.chains.peek(v); link != 0; link = r.entries[link-1].next {
			steps += 4
			entry := &r.entries[link-1]
			if entry.signature&outside == 0 && entry.copies > 0 && sets.Subset(r.set(link-1), set) {
				inner = append(inner, link-1)
			}
		}
	}
	b.spend(steps)
	return inner
}

func (r *Reducer) setFacet(id uint32, facet bool) {
	if _, touched := r.wasFacet[id]; !touched {
		r.wasFacet[id] = !facet
	}
	if facet {
		r.facets.include(id)
	} else {
		r.facets.exclude(id)
	}
}

// compact forgets the interactions that have no copy left.
func (r *Reducer) compact() {
	old := *r
	r.start(r.facets.facets())
	for i, entry := range old.entries {
		if entry.copies > 0 {
			r.count(old.set(uint32(i)), entry.copies)
		}
	}
}
