package schemas

// Counts is the table of exact simplet counts. Simplets that never occur have no row.
func Counts() Schema {
	return Schema{Name: "counts", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "count", Kind: Int, Doc: "The vertex sets whose induced complex is this simplet."},
		{Name: "share", Kind: Float, Doc: "Its part of all counts of this size."},
	}}
}

// Roles is the table of how often each vertex has each role in each simplet. A count of zero has no row.
func Roles() Schema {
	return Schema{Name: "roles", Version: 1, Fields: []Field{
		vertexLabel(),
		simpletName(),
		{Name: "role", Kind: Text, Doc: "The first letter of the simplet's name that the vertex can take."},
		{Name: "count", Kind: Int, Doc: "The vertex sets whose induced complex is this simplet, with the vertex in that role."},
	}}
}

// Estimates is the table of sampled simplet counts. Simplets that occur in no sample have no row.
func Estimates() Schema {
	return Schema{Name: "estimates", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "count", Kind: Float, Nullable: true, Doc: "The estimated count; null for a walk, which learns only shares."},
		{Name: "share", Kind: Float, Doc: "Its estimated part of all counts of this size."},
		{Name: "stderr", Kind: Float, Doc: "The standard error of count, or of share for a walk."},
	}}
}

// Profiles is the table that compares a complex's simplets with those of its null model.
func Profiles() Schema {
	return Schema{Name: "profiles", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "share", Kind: Float, Doc: "Its share in the observed complex."},
		{Name: "null_share", Kind: Float, Doc: "Its share in the null model, averaged over replicas."},
		{Name: "significance", Kind: Float, Doc: "(share - null_share) / (share + null_share + epsilon)."},
		{Name: "profile", Kind: Float, Doc: "The significance, scaled so that the column has length 1."},
	}}
}

// Similarities is the table that compares profiles, with a row for each ordered pair.
func Similarities() Schema {
	return Schema{Name: "similarities", Version: 1, Fields: []Field{
		{Name: "a", Kind: Text, Doc: "The name of one profile."},
		{Name: "b", Kind: Text, Doc: "The name of another."},
		{Name: "similarity", Kind: Float, Doc: "The cosine of the two, from -1 to 1; 0 if either is all zeros."},
		{Name: "cluster", Kind: Int, Doc: "The k-means cluster of a, numbered from 1."},
	}}
}

// Examples is the table of one occurrence of each of some simplets, with a row for each of its vertices.
func Examples() Schema {
	return Schema{Name: "examples", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "letter", Kind: Text, Doc: "One letter of its name."},
		{Name: "vertex", Kind: Text, Doc: "The vertex in that place."},
	}}
}

func simpletName() Field {
	return Field{Name: "simplet", Kind: Text, Doc: "Its facets in letters, such as ABC AD."}
}
