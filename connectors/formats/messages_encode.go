package formats

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"

	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/schemas"
)

// EncodeJSON yields messages of at most maxBytes, each an array of interactions.
func EncodeJSON(rows *Rows, maxBytes int) iter.Seq2[[]byte, error] {
	return encodeMessages(rows, maxBytes, encodeJSON)
}

// EncodeArrow is EncodeJSON for messages that are each an Arrow IPC stream.
func EncodeArrow(rows *Rows, maxBytes int) iter.Seq2[[]byte, error] {
	return encodeMessages(rows, maxBytes, encodeArrow)
}

func encodeMessages(all *Rows, maxBytes int, encode func(*schemas.Table) ([]byte, error)) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		const mostRows = 4096
		table := all.emptyTable()
		for lo, rows := 0, mostRows; lo < all.Len(); {
			hi := min(lo+rows, all.Len())
			all.fill(table, lo, hi)
			payload, err := encode(table)
			if err == nil && len(payload) > maxBytes {
				rows = (hi - lo) / 2
				if rows > 0 {
					continue
				}
				err = fmt.Errorf("interaction %d takes %d bytes, and a message may have %d; raise the server's max_payload", hi, len(payload), maxBytes)
			}
			if !yield(payload, err) || err != nil {
				return
			}
			lo = hi
			if 2*len(payload) < maxBytes {
				rows = min(2*rows, mostRows)
			}
		}
	}
}

func encodeJSON(table *schemas.Table) ([]byte, error) {
	members, times, weights, names := table.Column("members"), table.Column("time"), table.Column("weight"), table.Column("group")
	appendString := func(payload []byte, text string) []byte {
		payload, _ = jsontext.AppendQuote(payload, text) // it replaces what is not UTF-8
		return payload
	}
	payload := []byte("[")
	for row := range table.Len() {
		payload = append(payload, `{"members":[`...)
		for _, vertex := range members.Sets.At(row) {
			payload = append(appendString(payload, table.Labels[vertex]), ',')
		}
		payload = append(bytes.TrimSuffix(payload, []byte(",")), ']')
		if !times.IsNull(row) {
			payload = strconv.AppendInt(append(payload, `,"time":`...), times.Ints[row], 10)
		}
		if weights.Floats[row] != 1 {
			payload = cell.AppendFloat(append(payload, `,"weight":`...), weights.Floats[row], 64)
		}
		if !names.IsNull(row) {
			payload = appendString(append(payload, `,"group":`...), names.Texts[row])
		}
		payload = append(payload, "},"...)
	}
	return append(bytes.TrimSuffix(payload, []byte(",")), ']'), nil
}

func encodeArrow(table *schemas.Table) ([]byte, error) {
	var payload bytes.Buffer
	batch := table.Arrow()
	writer := ipc.NewWriter(&payload, ipc.WithSchema(batch.Schema()))
	err := errors.Join(writer.Write(batch), writer.Close())
	return payload.Bytes(), err
}
