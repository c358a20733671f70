package schemas

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
)

// envelopeVersion rises when a receiver could misread a message of the new form.
const envelopeVersion = 1

// Op says what a message does.
type Op string

// A transfer is any number of Declare, Add and Remove messages, and then one End.
const (
	Declare Op = "declare" // names the next vertices
	Add     Op = "add"
	Remove  Op = "remove"
	End     Op = "end"
)

// Envelope describes one message. A transfer is all that one job sends; its receiver uses it only
// when every sequence number below End's has come and the rows add up.
type Envelope struct {
	Version   int    `json:"version"`
	Epoch     int64  `json:"epoch"`
	Transfer  string `json:"transfer"`
	Sequence  int    `json:"sequence"`
	Op        Op     `json:"op"`
	Table     string `json:"table,omitempty"`
	Schema    int    `json:"schema,omitempty"`    // the version of the table's schema
	Partition *int64 `json:"partition,omitempty"` // the value of the column that the stage adds
	Rows      int    `json:"rows"`                // in this batch; for End, in the whole transfer
	// More is set when the batch goes on in the next message. Only its last message counts its rows.
	More bool `json:"more,omitempty"`
}

// ErrDamaged means that data is corrupt: the bytes that were read are not those that were written.
var ErrDamaged = errors.New("damaged data")

const checksumDigits = 8

// Seal returns the header for a payload: a checksum over both, in hex, and then the envelope as JSON.
func (e Envelope) Seal(payload []byte) (string, error) {
	e.Version = envelopeVersion
	fields, err := json.Marshal(e)
	if err != nil {
		return "", fmt.Errorf("encode envelope: %w", err)
	}
	return checksum(fields, payload) + string(fields), nil
}

// Unseal checks a header against its payload and returns the envelope.
func Unseal(header string, payload []byte) (Envelope, error) {
	var e Envelope
	if len(header) < checksumDigits || header[:checksumDigits] != checksum([]byte(header[checksumDigits:]), payload) {
		return e, fmt.Errorf("%w: a message does not match its checksum", ErrDamaged)
	}
	if err := json.Unmarshal([]byte(header[checksumDigits:]), &e); err != nil {
		return e, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if e.Version != envelopeVersion {
		return e, fmt.Errorf("a message has envelope version %d, and this program reads %d; run one version of Joist everywhere", e.Version, envelopeVersion)
	}
	return e, nil
}

func checksum(fields, payload []byte) string {
	table := crc32.MakeTable(crc32.Castagnoli)
	return fmt.Sprintf("%08x", crc32.Update(crc32.Checksum(fields, table), table, payload))
}
