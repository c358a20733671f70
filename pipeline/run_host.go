package pipeline

import (
	"cmp"
	"maps"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// host is the process that a job runs in.
type host interface {
	ranks(vertices int) []uint32
	notice(node *Node, text string)
	setHint(node *Node, key, value string)
	hint(node *Node, key string) string
	jetStream() jetstream.JetStream
	scratchFolder() string
	budget() budget
}

func (r *run) stageOf(node *Node) *stageRun {
	return r.stages[slices.IndexFunc(r.stages, func(s *stageRun) bool { return s.Node == node })]
}

func (r *run) ranks(vertices int) []uint32 { return r.labels.Ranks(vertices) }

func (r *run) scratchFolder() string { return r.scratch }

func (r *run) notice(node *Node, text string) {
	if s := r.stageOf(node); len(s.jobColumns) > 0 {
		s.mutex.Lock()
		repeated := s.noticed[text]
		s.noticed[text] = true
		s.mutex.Unlock()
		if repeated {
			return
		}
		text = "in at least one " + s.jobColumns[len(s.jobColumns)-1] + ", " + text
	}
	r.report(Event{Kind: Notice, Stage: node.ID, Text: text})
}

func (r *run) jetStream() jetstream.JetStream { return r.bus.JetStream() }

func (r *run) durableName(s *stageRun) string {
	if r.identity == "" {
		return s.DurableName()
	}
	return "joist_" + s.ID + "_" + r.identity
}

func (r *run) setHint(node *Node, key, value string) {
	s := r.stageOf(node)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if _, set := s.hints[key]; !set {
		s.hints[key] = value
	}
}

func (r *run) hint(node *Node, key string) string { return r.stageOf(node).visibleHints()[key] }

// visibleHints returns the hints of the stage and of those upstream, with the nearest value of each key.
func (s *stageRun) visibleHints() map[string]string {
	s.mutex.Lock()
	hints := maps.Clone(s.hints)
	s.mutex.Unlock()
	for _, input := range s.inputs {
		for key, value := range input.visibleHints() {
			hints[key] = cmp.Or(hints[key], value)
		}
	}
	return hints
}
