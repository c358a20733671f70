package frequent

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

var errForeignCandidate = errors.New("the candidate is not a simplet over this complex")

// candidateHeader precedes a candidate's vertex sets on the wire.
type candidateHeader struct {
	Word                simplet.Word
	MinSupport, Support uint32
	Exact               bool
}

// Encode writes candidates, examined or not, for a machine that holds the same complex.
func Encode(candidates []Candidate) ([]byte, error) {
	var data []byte
	for _, candidate := range candidates {
		header := candidateHeader{candidate.word, uint32(candidate.minSupport), uint32(candidate.support), candidate.exact}
		var err error
		if data, err = binary.Append(data, binary.LittleEndian, header); err != nil {
			return nil, fmt.Errorf("encoding a candidate: %w", err)
		}
		for _, set := range candidate.possible {
			for _, block := range set {
				data = binary.LittleEndian.AppendUint64(data, block)
			}
		}
	}
	return data, nil
}

// Decode reads what Encode wrote.
func (c *Complex) Decode(data []byte) ([]Candidate, error) {
	var candidates []Candidate
	for reader := bytes.NewReader(data); reader.Len() > 0; {
		candidate, err := c.readCandidate(reader)
		if err != nil {
			return nil, fmt.Errorf("decoding candidate %d: %w", len(candidates)+1, err)
		}
		candidates = append(candidates, candidate)
	}
	return candidates, nil
}

func (c *Complex) readCandidate(reader *bytes.Reader) (Candidate, error) {
	var header candidateHeader
	if err := binary.Read(reader, binary.LittleEndian, &header); err != nil {
		return Candidate{}, err
	}
	word := header.Word
	if word.Size() < 2 || word != word.Closure() || !word.Connected() {
		return Candidate{}, errForeignCandidate
	}
	candidate := Candidate{word: word, minSupport: int(header.MinSupport), support: int(header.Support), exact: header.Exact}
	for _, roles := range word.Orbits() {
		set := firstVertices(0, c.Vertices())
		if err := binary.Read(reader, binary.LittleEndian, []uint64(set)); err != nil {
			return Candidate{}, err
		}
		set.intersect(c.eligible(word, firstRole(roles)))
		candidate.possible = append(candidate.possible, set)
	}
	return candidate, nil
}
