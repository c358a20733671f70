package pipeline

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// ConfigError is a fault in a pipeline's configuration, found before any work is done.
type ConfigError struct {
	File    string // empty for a Config built by a program
	Line    int    // zero if no one line is at fault
	Message string
}

func (e *ConfigError) Error() string {
	switch {
	case e.File == "":
		return e.Message
	case e.Line == 0:
		return e.File + ": " + e.Message
	default:
		return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
	}
}

// suggest names the choice that was probably meant, or else all of them.
func suggest(wrong string, choices []string) string {
	best, nearest := "", len(wrong)/3+2
	for _, choice := range choices {
		if distance := levenshtein.ComputeDistance(strings.ToLower(wrong), strings.ToLower(choice)); distance < nearest {
			best, nearest = choice, distance
		}
	}
	if best != "" && nearest < len(wrong) {
		return fmt.Sprintf("did you mean %q?", best)
	}
	return "choose from " + strings.Join(choices, ", ")
}
