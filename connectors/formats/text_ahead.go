package formats

import "io"

// aheadReader reads its source on another core, which is worth it because unpacking takes as long as parsing.
type aheadReader struct {
	full, free chan []byte
	stopped    chan struct{}
	block      []byte
	unread     []byte // the end of block
	err        error  // what ended the source; it may be read once full is closed
}

// A window of lines is unpacked while the one before it is parsed.
const (
	aheadBytes  = 128 << 10
	aheadBlocks = windowBytes/aheadBytes + 1
)

func readAhead(source io.Reader) *aheadReader {
	r := &aheadReader{full: make(chan []byte, aheadBlocks), free: make(chan []byte, aheadBlocks), stopped: make(chan struct{})}
	go func() {
		defer close(r.full)
		for made := 0; r.err == nil; {
			var block []byte
			if len(r.free) == 0 && made < aheadBlocks {
				block, made = make([]byte, aheadBytes), made+1
			} else {
				select {
				case block = <-r.free:
				case <-r.stopped:
					return
				}
			}
			filled := 0
			for filled < aheadBytes && r.err == nil {
				var n int
				n, r.err = source.Read(block[filled:aheadBytes])
				filled += n
			}
			r.full <- block[:filled]
		}
	}()
	return r
}

func (r *aheadReader) Read(into []byte) (int, error) {
	for len(r.unread) == 0 {
		if r.block != nil {
			r.free <- r.block
		}
		var open bool
		if r.block, open = <-r.full; !open {
			return 0, r.err
		}
		r.unread = r.block
	}
	n := copy(into, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// stop returns once the source is no longer in use.
func (r *aheadReader) stop() {
	close(r.stopped)
	for open := true; open; {
		_, open = <-r.full
	}
}
