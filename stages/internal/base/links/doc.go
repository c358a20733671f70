// Package links is the compact form of the cells of one size and their links, in which joists are
// counted, listed and removed.
//
// A cell is a simplex, and a face is a cell less one vertex. The link of a face is the vertices, or
// apexes, that extend it to a cell. A joist of a cell is given by an apex that lies in the links of all of
// the cell's faces; its other members are those faces plus the apex. So no joist is stored.
//
// # Method
//
// New numbers the faces without hashing (faces.go), and gives the part of each link that lies among the
// 4,096 busiest vertices a two-level bitmap (hubs.go). A Walker intersects links a word at a time there,
// and by searching elsewhere. A Residual adds the bits of the cells that peeling has not yet removed.
// Pack keeps only the links and their faces, for the updates to store and search (packed.go).
//
// # Invariants
//
// An Index is flat arrays without pointers, and never changes, so stages can share it and it can be
// stored as it is. Cells keep the numbers that they were given.
//
// # Cost
//
// Building takes time linear in the cells, if they come in lexicographic order. A cell of size s takes up
// to 16s bytes, a face 20, and a word of a bitmap 12, or 28 while it is peeled.
package links
