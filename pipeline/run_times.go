package pipeline

import (
	"slices"

	"github.com/joistflow/joist/schemas"
)

// Times says what the times of a source's rows count. The values are the keys of hints, which lakes store.
type Times string

// What a source may know of its times.
const (
	TimesAreDates   Times = "times are dates"   // they count Unix seconds
	TimesAreNumbers Times = "times are numbers" // they have a unit of their own
)

// DeclareTimes records what the times of a source's rows count, until the source restarts. With
// lake.timestamps, a table has timestamps if a source upstream has declared dates and none numbers.
func (j *Job) DeclareTimes(times Times) { j.SetHint(string(times), "true") }

// savedSchema is the schema of a table as users get it: with its partition columns, and with timestamps.
func (r *run) savedSchema(s *stageRun, out *output) schemas.Schema {
	schema := out.partitionedSchema()
	if !r.config.isOn(r.config.Lake.Timestamps) {
		return schema
	}
	hints := s.visibleHints()
	if hints[string(TimesAreDates)] == "" || hints[string(TimesAreNumbers)] != "" {
		return schema
	}
	schema.Fields = slices.Clone(schema.Fields)
	for i, field := range schema.Fields {
		holdsTime := field.Name == "window" || field.Name == "time" && schema.Name == schemas.Interactions().Name
		schema.Fields[i].Timestamp = field.Timestamp || holdsTime && field.Kind == schemas.Int
	}
	return schema
}
