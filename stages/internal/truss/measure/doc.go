// Package measure picks the kernels for a measure on edges, so that the support, peel and communities
// stages read its options in one way.
//
// The triangle, rectangle and hop measures each have a package of that name, which gives its method and
// cost. This one adds only the building of the Graph, in linear time, which then serves both counting and
// peeling. The joist measure works on simplices, and its stages call package joist themselves.
//
// The kernels return levels, which start at 0. Trussness is the level plus Measure.Base.
package measure
