// Package formats reads users' data. It finds the files behind a path, infers how each is written,
// turns them into interactions, and records how far it got. It also reads and writes the messages
// that carry interactions on a subject. docs/formats.md describes the formats, and docs/inputs.md their limits.
//
// # Names for users
//
// [Read] returns all that a file, folder, pattern or s3:// URL holds, as a [Batch] of [Rows].
// [Options] says how to read it where the data leaves a doubt, and a [Reading] says how it was read.
// [NormalizeLabel] and [ParseTime] read one name or one time as an input's are read.
// [DecodeLookup] reads a table about vertices in the same way.
// [EncodeJSON] and [EncodeArrow] make the messages to publish to a running pipeline.
//
// # Names that serve the runner
//
// The stages that feed a pipeline use the rest. [At] returns a [Source], whose Poll takes a
// [Request] and returns an [Arrival]: the rows that are new since a cursor. A [Sink] takes them as
// they are parsed, so that they are never all in memory. [DecodeMessages] reads
// each [Message] of a subject. [ReadVersion] and [ReadChanges] read a [Table] whose rows come and go:
// a [SavedTable] of another pipeline, a [Published] one, or a [DeltaTable].
//
// # Method
//
// A poll lists the files and compares each with its checkpoint in the cursor. For a file with new
// bytes it infers a layout (format, delimiters, header and the role of each column) from the name
// and the first lines, by scoring each reading that they give a reason for. A parser then adds the
// rows to a builder, which numbers the labels, keeps the interactions in flat columns, and at the end
// checks that they are plausible.
//
// A file of plain UTF-8 lines is read a window at a time and can be resumed at an offset. Other lines,
// Parquet and Benson's format are streamed, but always from their start. Any other file is read whole
// into memory. Unpacking, parsing and the sink each have a goroutine. If a file
// was rewritten or removed, or new rows change the meaning of old ones, the poll starts again from
// nothing and gives the reason in [Arrival.Restart].
//
// With a [Catalog], the caller keeps a history, and the source never starts again. The content of each
// file is then a numbered origin, known by its length and checksum under any name and compression. A
// [Span] says which origin each row has, and the arrival names the origins that were replaced or removed.
//
// # Invariants
//
//   - The rows of all arrivals since the last restart are those that one read would give,
//     unless a file is too short to show its reading and follows one that came before it.
//   - A label is normalised and never empty. The members of a row are sorted and distinct.
//   - A bad row is an error with its file and line, or with [Options.SkipBadRows] a reject.
//   - Cursors are stored in lakes, so their JSON keys and layout fingerprints never change.
//
// # Cost
//
// Time is linear in the bytes read, plus the sorting of each row's members. The result takes four
// bytes for each member and each row, each distinct label once, and a column for times, weights or
// names only if the input has them. With a sink, memory is the labels and two batches, and groups that are
// put together from rows are sorted on disk once they pass their share of the budget. A poll that finds no file changed opens none. A file that has
// grown has its old bytes checksummed: all of them up to 64 MiB, and beyond that the first and last MiB.
//
// # Files
//
//	options.go, rows.go     Options, the names of the formats, and Rows
//	lookup.go               tables about vertices
//	messages.go             decoding messages; messages_encode.go encodes them
//
//	source.go               Read, Source and Poll
//	source_walk.go          which files a path, folder or pattern stands for
//	source_folders.go       folders that are refused, and files that only describe others
//	source_poll.go          one attempt to read what is new
//	source_resume.go        reading one input from its checkpoint
//	source_stream.go        reading a file that has no middle to resume from
//	source_upgrade.go       whether a lake of the first release must be read again
//	source_cursor.go        the stored cursor, and the check that a file has only grown
//	source_faults.go        files that cannot be read, and wait or are passed over
//	source_origin.go        with a history: the identity of a file's content, and the Catalog
//	source_content.go       checksums and comparisons of unpacked content
//	source_match.go         which origin each file holds
//	source_history.go       reading an origin, and what becomes of one whose file is gone
//
//	infer_format.go         the table of formats, and how they are told from a file's name and start
//	infer_foreign.go        the formats that are refused
//	infer_json.go           what a JSON object is: a row, a graph, or a table in some shape
//	infer_choice.go         proposals, their scores, and doubts
//	infer_text.go           the sample of a file of lines, and the choice of groups, edges or table
//	infer_lines.go          the delimiters of groups
//	infer_shapes.go         lines that are one list each, or whose first field is no member
//	infer_edges.go          the evidence for edges, and their fields
//	infer_header.go         the evidence that a line is a header
//	infer_table.go          the layout of a delimited table
//	infer_layout.go         the result for a file of lines, and its fingerprint
//	infer_plan.go           the result for any table, and the columns that options name
//	infer_columns.go        which columns hold the members, group and time
//	infer_names.go          the names that such columns usually have
//	infer_matrix.go         one-hot, incidence and adjacency matrices
//	infer_members.go        how a cell lists its members
//	infer_separator.go      the evidence for each separator
//	infer_source.go         the reading that all of a source follows
//	infer_partitions.go     columns from folder names such as day=2024-03-25
//	infer_locale.go         the date order and the decimal mark
//
//	parse_document.go       chooses the parser for a file that is read whole
//	parse_table.go          makes interactions of the rows of any table
//	parse_network.go        makes interactions of the nodes and links of any graph
//	parse_numbers.go        the fast path for lines of numbers
//	parse_*.go              the others: the parser of the format that the name gives
//
//	value_*.go              one label, number, time or list of members
//	text_*.go               lines, fields, character encodings, and gzip and zstd
//
//	builder.go              Batch, and the builder that all parsers write to
//	builder_dictionary.go   numbers the labels
//	builder_grouper.go      gathers the rows that share a group column
//	builder_grouper_spill.go  the same on disk
//	builder_drain.go        Sink, and handing it the rows
//	builder_budget.go       what must be held, and its refusal
//	builder_spans.go        which rows came from where, and going back to a savepoint
//	builder_nodes.go        labels for nodes that a file declares by id
//	builder_times.go        TimeRule: the times that windows can use
//	builder_check.go        notices about implausible outcomes
//	builder_diagnostics.go  Reading, warnings, and errors with their position
//
//	internal/cell           one value and one row of a table in any format
//	internal/parquetread    the Parquet decoder
//	internal/arrowread      the Arrow IPC decoder
//	internal/xlsxread       the xlsx decoder
//	internal/inputfs        disk, bucket and pipe behind one interface
//	internal/limits         the most that an input may hold
//
// To add a format, write a parse_ file and list it in fileFormats, or call the parser from
// readLines if it can be resumed at any line. A table with typed columns
// needs only a cell.TableReader.
package formats
