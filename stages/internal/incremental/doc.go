// Package incremental keeps results current as sets are added and removed, at a cost that follows the
// change and not the whole. The five papers describe full passes only; docs/updates.md says which stages
// update.
//
// # Method
//
// Each tracker is built from an input and, where it needs that, the result of a full pass. Its Update
// takes what was added to that input and what was removed, applies the additions first, and reports how
// the result changed. A cell is a simplex that has a row in a table.
//
//   - [Reducer] tracks the facets of a multiset of interactions.
//   - [Summary] tracks the totals of a complex.
//   - [Clique] tracks the clique graph of some groups, and [Classes] the groups that are alike.
//   - [Supports] tracks the number of joists and the lower bound of each cell.
//   - [Truss] tracks trussness by order-based maintenance: it stores a valid peeling order and repairs it.
//     Where that reaches much of a dense graph, it replays the order in a matrix of bits.
//     It reads the cells, their links and their changes from a Supports.
//   - [Cycles] and [CycleTruss] do the same for rectangles and weighted triangles.
//   - [Shortcut] tracks the nontrivial cells and their neighbours, without listing the others.
//   - [Ranking] tracks which rows are the top ones.
//   - [Census] tracks the counts of simplets of three or four vertices.
//
// All of a tracker's state is flat arrays without pointers (layout.go). [Store] hands them out and [Resume]
// takes them back, so a restart reads only what its update touches. Entries stay in their places and new ones
// are appended, so that few blocks differ from those stored. Cells lie in a [links.Packed] with an overlay
// (cellset.go).
//
// # Invariants
//
//   - After an Update, the result is exactly that of a full pass over the changed input.
//   - A tracker whose Update has failed is of no further use.
//   - A tracker serves one call at a time.
//
// # Cost
//
// Each Update counts its steps, and fails once they pass an estimate of a full pass (budget.go).
// [Fallback] tells the caller to take one. Trackers rebuild an index once over half of its entries are
// stale, so memory stays level under a sliding window.
package incremental
