package schemas

// Facets is the table of maximal simplices: the interactions that no other strictly contains.
func Facets() Schema {
	return Schema{Name: "facets", Version: 1, Fields: simplexFields()}
}

// Stats is the one-row summary of a complex.
func Stats() Schema {
	return Schema{Name: "stats", Version: 1, Fields: []Field{
		{Name: "vertices", Kind: Int, Doc: "Vertices that take part in an interaction."},
		{Name: "edges", Kind: Int, Doc: "Pairs that share an interaction."},
		{Name: "triangles", Kind: Int, Doc: "Triples that share an interaction."},
		{Name: "facets", Kind: Int, Doc: "Distinct interactions that no other contains."},
		{Name: "max_size", Kind: Int, Doc: "Vertices in the largest facet."},
		{Name: "components", Kind: Int, Doc: "Connected components; a lone vertex is one."},
	}}
}

// Overlap is the one-row summary of how much the groups of each component overlap.
func Overlap() Schema {
	return Schema{Name: "overlap", Version: 1, Fields: []Field{
		{Name: "components", Kind: Int, Doc: "The connected components that have two or more distinct groups."},
		{Name: "min_jaccard", Kind: Float, Nullable: true, Doc: "The lowest of their mean Jaccard similarities; null if there is no such component."},
		{Name: "median_jaccard", Kind: Float, Nullable: true, Doc: "The median."},
		{Name: "mean_jaccard", Kind: Float, Nullable: true, Doc: "The mean."},
		{Name: "max_jaccard", Kind: Float, Nullable: true, Doc: "The highest."},
	}}
}

// Supports is the table of cells, which are simplices or edges, before peeling.
func Supports() Schema {
	return Schema{Name: "supports", Version: 1, Fields: simplexFields()}.With(
		Field{Name: "support", Kind: Int, Doc: "Its joists, triangles, rectangles or near vertices, by the measure."},
		Field{Name: "lower_bound", Kind: Int,
			Doc: "A bound on its trussness; for joists, the size of the largest facet around it less its own."},
	)
}

// Trussness is the table of cells after peeling.
func Trussness() Schema {
	return Schema{Name: "trussness", Version: 1, Fields: Supports().Fields}.With(
		Field{Name: "trussness", Kind: Int, Doc: "The highest k for which it lies in the k-truss."},
	)
}

// Levels is the table that counts the cells of each size and trussness.
func Levels() Schema {
	return Schema{Name: "levels", Version: 1, Fields: []Field{
		{Name: "size", Kind: Int, Doc: "The number of vertices in a simplex."},
		{Name: "trussness", Kind: Int, Doc: "A level that some simplex of that size has."},
		{Name: "count", Kind: Int, Doc: "How many have it."},
	}}
}

// VertexTrussness is the table that sums up, for each vertex and size, the cells that hold the vertex.
func VertexTrussness() Schema {
	return Schema{Name: "vertices", Version: 1, Fields: []Field{
		vertexLabel(),
		{Name: "size", Kind: Int, Doc: "The number of vertices in a simplex."},
		{Name: "simplices", Kind: Int, Doc: "How many of that size hold the vertex; at size 2, its degree."},
		{Name: "nontrivial", Kind: Int, Doc: "Those whose trussness exceeds their lower bound."},
		{Name: "trussness", Kind: Int, Doc: "The highest trussness among them."},
	}}
}

func vertexLabel() Field { return Field{Name: "vertex", Kind: Text, Doc: "Its label."} }

func simplexFields() []Field {
	return []Field{
		{Name: "simplex", Kind: Vertices, Doc: "Its vertices."},
		{Name: "size", Kind: Int, Doc: "The number of vertices."},
	}
}
