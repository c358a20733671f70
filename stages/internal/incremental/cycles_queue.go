package incremental

// edgeQueue is a binary heap of edges, whose keys can be lowered.
type edgeQueue struct {
	entries []queuedEdge
	slots   byVertex[uint32] // by edge: its entry, plus one
}

type queuedEdge struct {
	key  peelPlace
	edge uint32
}

func (e queuedEdge) before(f queuedEdge) bool { return e.key.before(e.edge, f.key, f.edge) }

func (q *edgeQueue) has(edge uint32) bool { return q.slots.peek(edge) != 0 }

// least is the first key. That of an empty queue is after every place.
func (q *edgeQueue) least() peelPlace {
	if len(q.entries) == 0 {
		return peelPlace{level: heldLevel}
	}
	return q.entries[0].key
}

func (q *edgeQueue) put(edge uint32, key peelPlace) {
	q.entries = append(q.entries, queuedEdge{})
	q.siftUp(len(q.entries)-1, queuedEdge{key, edge})
}

func (q *edgeQueue) lower(edge uint32, by int64) {
	at := int(q.slots.peek(edge)) - 1
	entry := q.entries[at]
	entry.key.level -= by
	q.siftUp(at, entry)
}

func (q *edgeQueue) take() uint32 {
	first, last, at := q.entries[0].edge, q.entries[len(q.entries)-1], 0
	q.entries = q.entries[:len(q.entries)-1]
	for child := 1; child < len(q.entries); at, child = child, 2*child+1 {
		if child+1 < len(q.entries) && q.entries[child+1].before(q.entries[child]) {
			child++
		}
		q.set(at, q.entries[child])
	}
	if len(q.entries) > 0 {
		q.siftUp(at, last)
	}
	*q.slots.at(first) = 0
	return first
}

func (q *edgeQueue) siftUp(at int, entry queuedEdge) {
	for ; at > 0 && entry.before(q.entries[(at-1)/2]); at = (at - 1) / 2 {
		q.set(at, q.entries[(at-1)/2])
	}
	q.set(at, entry)
}

func (q *edgeQueue) set(at int, entry queuedEdge) {
	q.entries[at] = entry
	*q.slots.at(entry.edge) = uint32(at + 1)
}
