package pipeline

import (
	"fmt"
	"hash/crc32"
	"path/filepath"
	"strings"
)

// DurableName is a name for what the stage keeps on a NATS server. It is the same in every run, and
// differs between stages and between lakes.
func (n *Node) DurableName() string {
	lake := n.config.resolve(n.config.Output)
	if absolute, err := filepath.Abs(lake); err == nil && !strings.Contains(lake, "://") {
		lake = absolute
	}
	return fmt.Sprintf("joist_%s_%08x", n.ID, crc32.ChecksumIEEE([]byte(n.config.Name+"\x00"+lake)))
}
