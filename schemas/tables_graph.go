package schemas

// Graph is the table of a simple undirected graph's edges.
func Graph() Schema {
	return Schema{Name: "graph", Version: 1, Fields: []Field{
		{Name: "simplex", Kind: Vertices, Doc: "The edge's two ends."},
		EdgeWeight(),
	}}
}

// EdgeWeight is the column that Graph has, and that Supports gains for a weighted measure.
func EdgeWeight() Field {
	return Field{Name: "weight", Kind: Float, Doc: "The sum of the weights of the interactions that make the edge."}
}

// BallBound is the column that Trussness gains, on request, for the hop measure.
func BallBound() Field {
	return Field{Name: "ball_bound", Kind: Int, Doc: "The vertices in the largest ball that holds the edge and is at most hops across."}
}

// Communities is the table of connected sets of cells, each the same over a range of trussness.
func Communities() Schema {
	return Schema{Name: "communities", Version: 1, Fields: []Field{
		{Name: "community", Kind: Int, Doc: "Its number, from 1; a parent comes before its children."},
		{Name: "parent", Kind: Int, Nullable: true, Doc: "The community that it lies in at k_min - 1, if there is one."},
		{Name: "size", Kind: Int, Doc: "The number of vertices in each of its cells: 2 for edges."},
		{Name: "k_min", Kind: Int, Doc: "The lowest k at which exactly these cells are a community."},
		{Name: "k_max", Kind: Int, Doc: "The highest, which is the least trussness among them."},
		{Name: "members", Kind: Vertices, Doc: "Its vertices."},
		{Name: "edges", Kind: Int, Doc: "The number of its cells: edges, or simplices of its size."},
		{Name: "summit", Kind: Bool, Doc: "Whether it holds no cell above k_max."},
	}}
}

// Bridges is the table of the vertices at which strong communities touch.
func Bridges() Schema {
	return Schema{Name: "bridges", Version: 1, Fields: []Field{
		{Name: "vertex", Kind: Text, Doc: "A member of two listed communities of one size that share no cell."},
		{Name: "community", Kind: Int, Doc: "One of those communities; each has a row."},
		{Name: "k_min", Kind: Int, Doc: "The community's k_min."},
		{Name: "k_max", Kind: Int, Doc: "The community's k_max."},
	}}
}

// Agreement is the table of how well communities match known groups, with a row for each clustering.
func Agreement() Schema {
	return Schema{Name: "agreement", Version: 1, Fields: []Field{
		{Name: "size", Kind: Int, Doc: "The number of vertices in each cell of the communities."},
		{Name: "k_min", Kind: Int, Nullable: true, Doc: "The lowest k that gives these communities; null for the summits."},
		{Name: "k_max", Kind: Int, Nullable: true, Doc: "The highest."},
		{Name: "communities", Kind: Int, Doc: "How many they are."},
		{Name: "placed", Kind: Int, Doc: "The vertices of the known groups that lie in one of them."},
		{Name: "shared", Kind: Int, Doc: "Those that lie in several, and count for the tightest alone."},
		{Name: "nmi", Kind: Float, Doc: "The normalised mutual information with the known groups, from 0 to 1."},
	}}
}

// Planted is the table of the true groups of a planted partition.
func Planted() Schema {
	return Schema{Name: "groups", Version: 1, Fields: []Field{
		{Name: "group", Kind: Int, Doc: "Its number, from 1."},
		{Name: "members", Kind: Vertices, Doc: "Its vertices, with or without edges."},
	}}
}
