package publish

import (
	"fmt"
	"hash/fnv"

	"github.com/joistflow/joist/connectors/lake"
)

// position says what a subscriber holds after a message. Streams store it, so its text is fixed.
type position struct {
	epoch int64
	base  int64 // the epoch that the changes start from; zero for a snapshot
	sent  int64 // how many of the epoch's changes have been sent; zero once all have
	// checksum tells this lake's tables from those of another with the same epochs. It covers the
	// epoch's table, and until that is complete, the base's too.
	checksum uint64
	messages uint64 // since the last snapshot began, this one included
}

const positionFormat = "%d-%d-%d-%x-%d"

func (p position) String() string {
	return fmt.Sprintf(positionFormat, p.epoch, p.base, p.sent, p.checksum, p.messages)
}

func parsePosition(text string) (p position, ok bool) {
	_, err := fmt.Sscanf(text, positionFormat, &p.epoch, &p.base, &p.sent, &p.checksum, &p.messages)
	return p, err == nil && p.epoch > 0 && p.sent >= 0
}

func (p position) endsEpoch() bool { return p.sent == 0 }

// checksum identifies versions of a table as they are sent in a format.
func checksum(format format, tables ...lake.Table) uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%q", format.contentType)
	for _, table := range tables {
		fmt.Fprintf(hash, " %q", table.Name)
		for _, file := range table.Files {
			fmt.Fprintf(hash, " %q %d %d", file.Path, file.Bytes, file.Checksum)
		}
	}
	return hash.Sum64()
}
