package schemas

// Interactions is the table of group interactions, one row each, repeats included.
func Interactions() Schema {
	return Schema{Name: "interactions", Version: 1, Fields: []Field{
		{Name: "members", Kind: Vertices, Doc: "Who took part."},
		{Name: "time", Kind: Int, Nullable: true, Doc: "When, in the data's own unit; dates become Unix seconds."},
		{Name: "weight", Kind: Float, Doc: "A positive number; 1 unless the input gives one."},
		{Name: "group", Kind: Text, Nullable: true, Doc: "The interaction's own name, such as an order number."},
	}}
}

// PartitionedInteractions is Interactions as a source with partitions emits it, and as the lake has it.
func PartitionedInteractions() Schema {
	return Interactions().With(Field{Name: "partition", Kind: Text, Doc: "The part of the input that it belongs to, such as a shop."})
}

// Rejects is the table of input rows that could not be read.
func Rejects() Schema {
	return Schema{Name: "rejects", Version: 1, Fields: []Field{
		{Name: "source", Kind: Text, Doc: "The file or subject."},
		{Name: "line", Kind: Int, Doc: "The line, row or message number."},
		{Name: "reason", Kind: Text, Doc: "Why it was left out."},
		{Name: "text", Kind: Text, Doc: "What it said."},
	}}
}
