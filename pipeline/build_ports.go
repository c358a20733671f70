package pipeline

import (
	"slices"
	"strings"
)

func (n *Node) checkPorts(specs []Spec) error {
	ports := n.spec.Inputs
	if len(ports) == 0 {
		if len(n.Inputs) > 0 {
			return n.Errorf("from", `%s reads no other stage; remove "from"`, n.Type)
		}
		return nil
	}
	last := ports[len(ports)-1]
	tooFew := len(n.Inputs) < len(ports)-1 || len(n.Inputs) < len(ports) && !last.Optional
	if tooFew || len(n.Inputs) > len(ports) && !last.Repeats {
		return n.Errorf("from", `%s reads %s, and "from" lists %d`, n.Type, n.spec.Reads(specs), len(n.Inputs))
	}
	for i, input := range n.Inputs {
		port := ports[min(i, len(ports)-1)]
		if len(port.Accepts) > 0 && !slices.Contains(port.Accepts, input.Output().Name) {
			return n.Errorf("from", "%s cannot read %s, which is of type %s; it reads %s", n.Type, input.ID, input.Type, n.spec.Reads(specs))
		}
	}
	return nil
}

// Reads says in words what "from" must list, by the types of stage among specs that fit.
func (s Spec) Reads(specs []Spec) string {
	var entries []string
	for _, port := range s.Inputs {
		var types []string
		for _, spec := range specs {
			if slices.Contains(port.Accepts, spec.Output.Name) {
				types = append(types, spec.Type)
			}
		}
		if len(types) == 0 {
			types = port.Accepts
		}
		kind := "any type"
		if len(types) > 0 {
			kind = "type " + joinOr(types)
		}
		count := "one stage"
		if port.Repeats {
			count = "one or more stages"
		} else if port.Optional {
			count = "at most one stage"
		}
		entries = append(entries, count+" of "+kind)
	}
	return strings.Join(entries, ", then ")
}

func joinOr(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " or " + words[len(words)-1]
}
