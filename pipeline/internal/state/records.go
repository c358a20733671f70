package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

// recordOp says what a record does to its partition. The values are stored.
type recordOp uint8

const (
	opClear recordOp = iota + 1 // the partition exists, and is empty
	opAdd
	opRemove
	opDrop
	opAddCompressed // with S2
)

// record is the header of one batch. It is stored field by field, so the order and sizes are the format.
type record struct {
	Op          recordOp
	Key         Key
	Rows, Bytes uint32
}

func writeRecord(w io.Writer, header record, payload []byte) error {
	header.Bytes = uint32(len(payload))
	if err := binary.Write(w, binary.LittleEndian, header); err != nil {
		return err
	}
	_, err := w.Write(payload)
	return err
}

// writeRows writes a partition's batches as records.
func writeRows(w io.Writer, key Key, rows batches.Rows, compress bool) error {
	var packed []byte
	for i, batch := range slices.Concat(rows.Added, rows.Removed) {
		payload, err := batch.Bytes()
		if err != nil {
			return err
		}
		header := record{Op: opAdd, Key: key, Rows: uint32(batch.Rows)}
		if i >= len(rows.Added) {
			header.Op = opRemove
		} else if compress {
			packed = s2.Encode(packed[:cap(packed)], payload)
			header.Op, payload = opAddCompressed, packed
		}
		if err := writeRecord(w, header, payload); err != nil {
			return err
		}
	}
	return nil
}

// WriteLabels writes labels as records.
func WriteLabels(w io.Writer, labels []string) error {
	var encoder schemas.Encoder
	table := batches.LabelTable(labels)
	for lo, hi := range batches.Cuts(table) {
		payload, err := encoder.Encode(table, lo, hi)
		if err == nil {
			err = writeRecord(w, record{Op: opAdd, Rows: uint32(hi - lo)}, payload)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ReadLabels reads what WriteLabels wrote.
func ReadLabels(in io.Reader) ([]string, error) {
	table := batches.LabelTable(nil)
	err := readRecords(in, func(_ record, payload []byte) error { return table.Decode(payload) })
	return slices.Clip(table.Columns[0].Texts), err
}

// readHeader returns io.EOF after the last record.
func readHeader(in io.Reader) (header record, err error) {
	err = binary.Read(in, binary.LittleEndian, &header)
	if err == nil && (header.Op < opClear || header.Op > opAddCompressed) {
		err = fmt.Errorf("%w: a record is of unknown kind %d", schemas.ErrDamaged, header.Op)
	}
	return header, err
}

func readRecords(in io.Reader, visit func(record, []byte) error) error {
	for {
		header, err := readHeader(in)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		payload := make([]byte, header.Bytes)
		if _, err := io.ReadFull(in, payload); err != nil {
			return err
		}
		if err := visit(header, payload); err != nil {
			return err
		}
	}
}

func spoolRecords(in io.Reader, spool *batches.Spool, visit func(record, batches.Blob)) error {
	return readRecords(in, func(header record, payload []byte) error {
		blob, err := spool.Put(payload)
		visit(header, blob)
		return err
	})
}

// locateRecords reads only the headers.
func locateRecords(file store.File, visit func(record, batches.Blob)) error {
	headerBytes := int64(binary.Size(record{}))
	for offset := int64(0); offset < file.Size(); {
		header, err := readHeader(io.NewSectionReader(file, offset, headerBytes))
		if err != nil {
			return err
		}
		visit(header, batches.InFile(file, offset+headerBytes, int(header.Bytes)))
		offset += headerBytes + int64(header.Bytes)
	}
	return nil
}

// addTo appends a record's batch to the rows added or to those removed.
func (r record) addTo(rows batches.Rows, payload batches.Blob) batches.Rows {
	batch := batches.Batch{Blob: payload, Rows: int(r.Rows)}
	batch.Compressed = r.Op == opAddCompressed
	if r.Op == opRemove {
		rows.Removed = append(rows.Removed, batch)
	} else {
		rows.Added = append(rows.Added, batch)
	}
	return rows
}
