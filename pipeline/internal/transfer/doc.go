// Package transfer carries the rows of one job over the bus, whole or not at all.
//
// An Outbox cuts the rows into batches, numbers the messages, seals each with a checksum, and ends with
// a message that holds the totals. A Receiver files messages by transfer and number, so their order does
// not matter and a repeat does no harm. A transfer is complete when it has every number, and its rows are
// handed on only if they match the totals. A lost or damaged message is an error, never a shorter table.
//
// Each batch is encoded once, and is kept as it arrived. An outbox has three batches in flight at most.
package transfer
