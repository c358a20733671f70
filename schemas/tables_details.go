package schemas

// Details is the one-row description of some interactions, which goes with Stats.
func Details() Schema {
	return Schema{Name: "details", Version: 1, Fields: []Field{
		{Name: "interactions", Kind: Int, Doc: "Interactions, repeats included."},
		{Name: "min_size", Kind: Int, Nullable: true, Doc: "The fewest members of an interaction."},
		{Name: "median_size", Kind: Float, Nullable: true, Doc: "The median number of members."},
		{Name: "mean_size", Kind: Float, Nullable: true, Doc: "The mean number of members."},
		{Name: "max_size", Kind: Int, Nullable: true, Doc: "The most members of an interaction."},
		{Name: "min_degree", Kind: Int, Nullable: true, Doc: "The lowest degree: the number of others that a vertex shares an interaction with."},
		{Name: "median_degree", Kind: Float, Nullable: true, Doc: "The median degree."},
		{Name: "mean_degree", Kind: Float, Nullable: true, Doc: "The mean degree."},
		{Name: "max_degree", Kind: Int, Nullable: true, Doc: "The highest degree."},
		{Name: "first_time", Kind: Int, Nullable: true, Doc: "The earliest time, in the data's own unit; dates are Unix seconds."},
		{Name: "last_time", Kind: Int, Nullable: true, Doc: "The latest time."},
		{Name: "open_triangles", Kind: Int, Nullable: true, Doc: "Triples whose three pairs each share an interaction, though no interaction holds all three."},
	}}
}
