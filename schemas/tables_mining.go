package schemas

// Frequent is the table of frequent simplets.
func Frequent() Schema {
	return Schema{Name: "frequent", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "size", Kind: Int, Doc: "The number of its vertices."},
		{Name: "dimension", Kind: Int, Doc: "The size of its largest facet, less one."},
		{Name: "support", Kind: Int, Doc: "The fewest vertices that can play any one of its roles; a lower bound unless exact."},
	}}
}

// Images is the table of the vertices that can play each role of a frequent simplet.
func Images() Schema {
	return Schema{Name: "images", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "role", Kind: Text, Doc: "One letter of its name."},
		{Name: "members", Kind: Vertices, Doc: "The vertices that some occurrence has in that place."},
		{Name: "count", Kind: Int, Doc: "How many they are."},
	}}
}

// Recurrence is the table of how many windows each simplet is frequent in.
func Recurrence() Schema {
	return Schema{Name: "recurrence", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "windows", Kind: Int, Doc: "The windows in which it is frequent."},
		{Name: "share", Kind: Float, Doc: "Their share of all windows."},
		{Name: "longest_run", Kind: Int, Doc: "The most such windows that follow one another with no gap in time."},
	}}
}

// Mixing is the table of how varied an attribute is within each simplet's occurrences.
func Mixing() Schema {
	return Schema{Name: "mixing", Version: 1, Fields: []Field{
		simpletName(),
		{Name: "entropy", Kind: Float, Nullable: true,
			Doc: "From 0 (all alike) to 1; null if it has no occurrence among vertices with a value."},
		{Name: "exact", Kind: Bool, Doc: "Whether every occurrence was visited, and not a sample."},
	}}
}
