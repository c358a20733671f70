// Package schemas declares the tables that stages exchange, their form in memory and in Arrow, and
// the envelope of a message.
//
// # Names for users
//
// A [Schema] lists a table's columns, each a [Field] of some [Kind]. A [Table] is a batch of rows, held
// as one [Column] for each field; [Table.Text] and [Table.Names] give its values as text,
// [Table.AppendJSON] as JSON, and [Table.Arrow] as Arrow. A set of vertices is held as numbers, in [Sets],
// and the table's Labels name them.
//
// The catalogue, in the files tables_*.go, has a function for each built-in table, such as
// [Interactions], [Facets] and [Trussness]. [ErrDamaged] means that data is corrupt.
//
// # Names that serve the runner
//
// [Encoder], [Table.Decode], [Table.AppendKey], [Envelope], [Op] and [Unseal] are exported for packages
// pipeline and lake.
//
// # Guarantees and cost
//
// The names, versions and fields of the schemas are stored in lakes, and are part of each stage's
// fingerprint. Decoding an encoded batch gives the same values. Both take time linear in the batch, and
// each column is sent as the narrowest Arrow type that holds its values.
package schemas
