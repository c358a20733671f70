package incremental

import (
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// attachment says how a vertex attaches to the face that is changing. Around an edge uv it is one of the
// constants below. Around a triangle, bit i is an edge to corner i, and bit 3+i a filled triangle on
// the two other corners.
type attachment uint8

const (
	neither attachment = iota
	onlyU
	onlyV
	both
)

// pairCounts counts unordered pairs of vertices by their attachments, the lesser first.
type pairCounts [both + 1][both + 1]int64

// add counts the pairs of one vertex with others, whose attachments are in the histogram. A pair of equal
// attachments is counted from both ends, which halve corrects.
func (p *pairCounts) add(of attachment, histogram [both + 1]int64) {
	for other, count := range histogram[:of+1] {
		p[other][of] += count
	}
}

func (p *pairCounts) halve() {
	for s := range p {
		p[s][s] /= 2
	}
}

// countEdge records what the absent edge uv would change.
func (c *Census) countEdge(u, v uint32, sign int64, b *budget) {
	if len(c.neighbours(u)) < len(c.neighbours(v)) {
		u, v = v, u
	}
	c.mark(c.neighbours(u), onlyU)
	c.mark(c.neighbours(v), onlyV)
	b.spend(4 * len(c.neighbours(u)))
	sizes := c.histogram(c.neighbours(v))
	sizes[onlyU] = int64(len(c.neighbours(u))) - sizes[both]
	if c.size == 3 {
		for s := onlyU; s <= both; s++ {
			c.recordFace(attached(2, s), 0b11, sign*sizes[s])
		}
	} else {
		c.countPairs(u, v, sizes, sign, b)
	}
	c.unmark(c.neighbours(u))
	c.unmark(c.neighbours(v))
}

// countPairs goes through the classes of the pairs wx that complete the edge to four vertices.
func (c *Census) countPairs(u, v uint32, sizes [both + 1]int64, sign int64, b *budget) {
	const uv, wx, uwx, vwx = 0b0011, 0b1100, 0b1101, 0b1110
	edges := c.edgesByAttachment(u, v, sizes, b)
	atU, atV, atBoth := c.filledByAttachment(u, v, b)
	for x := onlyU; x <= both; x++ {
		for w := neither; w <= x; w++ {
			pairs := sizes[w] * sizes[x]
			if w == x {
				pairs = sizes[w] * (sizes[w] - 1) / 2
			}
			var twice int64
			if w == both {
				twice = atBoth
			}
			word := attached(2, w) | attached(3, x)
			if w != neither {
				c.recordFace(word, uv, sign*(pairs-edges[w][x]))
			}
			c.recordFace(word|simplet.Of(wx), uv, sign*(edges[w][x]-atU[w][x]-atV[w][x]+twice))
			c.recordFace(word|simplet.Of(uwx), uv, sign*(atU[w][x]-twice))
			c.recordFace(word|simplet.Of(vwx), uv, sign*(atV[w][x]-twice))
			c.recordFace(word|simplet.Of(uwx, vwx), uv, sign*twice)
		}
	}
}

// edgesByAttachment counts the edges that avoid u and v. It reads only the lists of v's neighbours, v being
// the end of lower degree: what concerns u alone follows from u's totals.
func (c *Census) edgesByAttachment(u, v uint32, sizes [both + 1]int64, b *budget) (edges pairCounts) {
	for _, w := range c.neighbours(v) {
		edges.add(c.attachments[w], c.histogram(c.neighbours(w)))
		b.spend(lookupSteps + len(c.neighbours(w)))
	}
	edges.halve()
	edges[neither][onlyV] -= sizes[onlyV]
	edges[neither][both] -= 2 * sizes[both]

	edges[onlyU][onlyU] = c.neighbourEdges(u, b) - edges[onlyU][both] - edges[both][both]
	var ends int64
	for _, w := range c.neighbours(u) {
		if c.attachments[w] == onlyU {
			ends += int64(len(c.neighbours(w)) - 1)
		}
	}
	edges[neither][onlyU] = ends - 2*edges[onlyU][onlyU] - edges[onlyU][onlyV] - edges[onlyU][both]
	return edges
}

// neighbourEdges is the number of edges among the neighbours of u, which must be marked onlyU or both.
func (c *Census) neighbourEdges(u uint32, b *budget) int64 {
	around := c.vertices.at(u)
	if around.neighbourEdges == 0 {
		around.neighbourEdges = 1
		for _, w := range c.neighbours(u) {
			list := c.neighbours(w)
			list = list[:sets.Seek(list, 0, w)]
			histogram := c.histogram(list)
			around.neighbourEdges += histogram[onlyU] + histogram[both]
			b.spend(lookupSteps + len(list))
		}
	}
	return around.neighbourEdges - 1
}

// filledByAttachment counts the pairs that make a filled triangle with u, with v, and with both.
func (c *Census) filledByAttachment(u, v uint32, b *budget) (atU, atV pairCounts, atBoth int64) {
	for _, w := range c.neighbours(v) {
		if c.attachments[w] == both {
			withU, withV := c.filledApexes(u, w, &c.apexes[0]), c.filledApexes(v, w, &c.apexes[1])
			atU.add(both, c.histogram(withU))
			atV.add(both, c.histogram(withV))
			atBoth += int64(sets.CountCommon(withU, withV))
			b.spend(2 * (lookupSteps + len(withU) + len(withV)))
		}
	}
	atU.halve()
	atV.halve()
	atU[onlyU][onlyU] = c.vertices.peek(u).filled - atU[onlyU][both] - atU[both][both]
	atV[onlyV][onlyV] = c.vertices.peek(v).filled - atV[onlyV][both] - atV[both][both]
	return atU, atV, atBoth / 2
}

// countTriangle records what filling the triangle changes, for each class of the fourth vertex.
func (c *Census) countTriangle(corners []uint32, sign int64, b *budget) {
	for i, v := range corners {
		c.mark(c.neighbours(v), 1<<i)
		c.mark(c.filledApexes(corners[(i+1)%3], corners[(i+2)%3], &c.apexes[0]), 8<<i)
		b.spend(lookupSteps + 2*len(c.neighbours(v)))
	}
	c.unmark(corners)
	var classes [64]int64
	for _, v := range corners {
		for _, x := range c.neighbours(v) {
			classes[c.attachments[x]]++
			c.attachments[x] = neither
		}
	}
	for s := attachment(1); int(s) < len(classes); s++ {
		if classes[s] == 0 {
			continue
		}
		word := simplet.Of(0b011, 0b101, 0b110) | attached(3, s&0b111)
		for i := range 3 {
			if s&(8<<i) != 0 {
				word |= simplet.Of(0b1111 &^ (1 << i))
			}
		}
		c.recordFace(word, 0b0111, sign*classes[s])
	}
}

// attached returns the edges from vertex x to the vertices whose bits are set.
func attached(x int, to attachment) (word simplet.Word) {
	for v := range x {
		if to>>v&1 != 0 {
			word |= simplet.Of(1<<x | 1<<v)
		}
	}
	return word
}

func (c *Census) neighbours(v uint32) []uint32 { return c.adjacency.of(v) }

// filledApexes lists the vertices that make a filled triangle with an edge, in the scratch if it must.
func (c *Census) filledApexes(u, v uint32, scratch *[]uint32) []uint32 {
	face := c.triangles.findFace([]uint32{min(u, v), max(u, v)})
	if face == none {
		return nil
	}
	link := c.triangles.link(face, &c.view)
	if c.filledCount == len(c.filled) {
		return link.apexes
	}
	*scratch = (*scratch)[:0]
	for i, triangle := range link.cells {
		if c.filled[triangle] {
			*scratch = append(*scratch, link.apexes[i])
		}
	}
	return *scratch
}

func (c *Census) mark(vertices []uint32, bit attachment) {
	for _, v := range vertices {
		c.attachments[v] |= bit
	}
}

func (c *Census) unmark(vertices []uint32) {
	for _, v := range vertices {
		c.attachments[v] = neither
	}
}

// histogram counts vertices by their attachment to an edge. The sums stay in registers, which counting in
// an array would not allow.
func (c *Census) histogram(vertices []uint32) [both + 1]int64 {
	var atU, atV, atBoth int64
	for _, v := range vertices {
		s := int64(c.attachments[v])
		atU += s & 1
		atV += s >> 1
		atBoth += s & (s >> 1)
	}
	return [...]int64{int64(len(vertices)) - atU - atV + atBoth, atU - atBoth, atV - atBoth, atBoth}
}
