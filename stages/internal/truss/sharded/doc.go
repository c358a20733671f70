// Package sharded counts and peels the joists of cells that do not fit in one process. At size 2 the cells are
// edges, and the joists triangles.
//
// # Method
//
// The vertices are ranked by degree, and a shard holds the cells whose least vertex, their pivot, lies in a
// range of ranks (list.go, layout.go). All members of a joist but one contain its least vertex, so a joist lies
// in two shards at most: that of its pivot, and the same or a later one, which has its opposite cell. Joists are
// listed for one pair of shards at a time (shard.go). Count adds them up, and Peel stores them.
//
// Peel keeps a ceiling on each cell's level, at first its support, and lowers it to the h-index of its joists'
// values, as in Sarıyüce, Seshadhri and Pinar, "Local Algorithms for Hierarchical Dense Subgraph Discovery".
// A joist's value is the least ceiling of its members. A visit to a shard goes on until none of its ceilings
// can fall, which is what peeling it against its neighbours' ceilings would give, but touches only the cells
// that lose a joist (visit.go). It then leaves its ceilings for the earlier shards, and the values of the
// joists that they share, as caps, for the later ones. A round visits only the shards that have such news.
//
// All of this is done in steps, each on one shard or one part of the input (step.go). A step reads arrays from
// a Store, and writes new ones. The driver only orders the steps and keeps the arrays' names (driver.go), so
// the same steps run on threads with a store on disk, and on workers with one that they share.
//
// # Invariants
//
// Ceilings only fall, and never below the level or the bound. So a shard may read an old ceiling or cap, and
// visits may overlap or be repeated. When no shard has news, each cell with a ceiling h above its bound has h
// joists whose members all reach h, and the ceilings are the levels. They depend neither on the threads nor on
// the shards.
//
// # Cost
//
// Memory holds 16 bytes a vertex, and a shard for each thread. The cells are read once. With k shards,
// linking reads each cell about k/2 times. Peel stores 4s+12 bytes for each joist of size s among the cells
// that take part, and a round reads those of the shards that it visits. So its time grows with the joists and
// not with the cells, and a dense graph, with hundreds of triangles on an edge, is its worst case.
package sharded
