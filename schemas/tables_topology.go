package schemas

// Bars is the persistence diagram of the truss filtration: one row for each class.
func Bars() Schema {
	return Schema{Name: "bars", Version: 1, Fields: []Field{
		homologyDimension(),
		{Name: "birth", Kind: Int, Doc: "The trussness at which the class appears."},
		{Name: "death", Kind: Int, Nullable: true, Doc: "The lower trussness at which it merges or is filled; null if never."},
	}}
}

// Betti is the table of the whole complex's Betti numbers over Z/2.
func Betti() Schema {
	return Schema{Name: "betti", Version: 1, Fields: []Field{
		homologyDimension(),
		{Name: "betti", Kind: Int, Doc: "The classes that never die."},
	}}
}

func homologyDimension() Field {
	return Field{Name: "dimension", Kind: Int, Doc: "0 for a component, 1 for a loop, 2 for a void, and so on."}
}

// Holes is the table of open joists.
func Holes() Schema {
	return Schema{Name: "holes", Version: 1, Fields: []Field{
		{Name: "simplex", Kind: Vertices, Doc: "The simplex that is missing though all of its faces are there."},
		{Name: "size", Kind: Int, Doc: "The number of its vertices."},
		{Name: "trussness", Kind: Int, Doc: "The least trussness among its largest faces."},
	}}
}

// Manifoldness is the table that summarises the simplices of each size.
func Manifoldness() Schema {
	return Schema{Name: "manifoldness", Version: 1, Fields: []Field{
		{Name: "size", Kind: Int, Doc: "The number of vertices in a simplex."},
		{Name: "simplices", Kind: Int, Doc: "How many have that size."},
		{Name: "nontrivial", Kind: Int, Doc: "Those whose trussness exceeds their lower bound."},
		{Name: "manifoldness", Kind: Float, Doc: "The share that have the commonest trussness."},
		{Name: "commonest", Kind: Int, Doc: "That trussness; the lowest, if several tie."},
		{Name: "joists", Kind: Int, Doc: "The joists whose members have that size."},
		{Name: "open_joists", Kind: Int, Doc: "Those that no simplex closes."},
	}}
}

// Shares is the one-row summary of Manifoldness over all sizes.
func Shares() Schema {
	return Schema{Name: "shares", Version: 1, Fields: []Field{
		{Name: "open_joists", Kind: Float, Nullable: true, Doc: "The share of joists that are open; null if there are no joists."},
		{Name: "open_triangles", Kind: Float, Nullable: true,
			Doc: "The share of open joists that are triangles; null if none is open, or edges were not peeled."},
		{Name: "nontrivial", Kind: Float, Nullable: true, Doc: "The share of simplices that are nontrivial; null if there are none."},
	}}
}

// Closure is the table of each model's score for each open triangle of each window.
func Closure() Schema {
	return Schema{Name: "closure", Version: 1, Fields: openTriangleFields()}.With(
		Field{Name: "model", Kind: Text, Doc: "What gave the score."},
		Field{Name: "score", Kind: Float, Doc: "Higher means likelier to close. Only the scores of one model compare."},
		Field{Name: "rank", Kind: Int, Doc: "Its place in that window by that model, from 1; ties go by label."},
	).With(outcomeFields()...)
}

// ClosureModels is the table of how well each model predicted the test windows.
func ClosureModels() Schema {
	return Schema{Name: "models", Version: 1, Fields: []Field{
		{Name: "model", Kind: Text, Doc: "The model."},
		{Name: "score", Kind: Float, Nullable: true,
			Doc: "auc_pr over base_rate: 1 is a guess. Null if nothing closed or the model had nothing to learn from."},
		{Name: "auc_pr", Kind: Float, Nullable: true, Doc: "The area under the precision-recall curve."},
		{Name: "base_rate", Kind: Float, Nullable: true, Doc: "closed over triangles."},
		{Name: "triangles", Kind: Int, Doc: "The open triangles of the test windows."},
		{Name: "closed", Kind: Int, Doc: "Those that closed."},
	}}
}

// ClosureFeatures is the table of open triangles with a column of numbers for each feature.
func ClosureFeatures(features ...string) Schema {
	schema := Schema{Name: "features", Version: 1, Fields: openTriangleFields()}.With(outcomeFields()...)
	for _, name := range features {
		schema.Fields = append(schema.Fields, Field{Name: name, Kind: Float})
	}
	return schema
}

func openTriangleFields() []Field {
	return []Field{
		{Name: "window", Kind: Int, Doc: "The start of the window in which the triangle is open; with split, the last time of that part."},
		{Name: "simplex", Kind: Vertices, Doc: "Its three vertices."},
	}
}

func outcomeFields() []Field {
	return []Field{
		{Name: "closed", Kind: Bool, Nullable: true, Doc: "Whether an interaction of the next window, or part, holds all three; null in the newest."},
		{Name: "phase", Kind: Text, Doc: "What the window is for: train, test, or forecast (the newest)."},
	}
}
