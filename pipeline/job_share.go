package pipeline

import "slices"

// Share offers a structure that describes exactly the rows of the job's main table, such as an index of
// them, to the stages that read that table. It spares them building it again, and never decides rows: it
// is dropped if they run on another machine, in another epoch, or on several partitions. Call it from Run.
//
// Called from Track, it offers the value to the Track and Update of those stages, for as long as the tracker
// is kept, on any number of partitions. Their trackers can then build on this one.
//
// A job can offer one value of each type.
func (j *Job) Share(value any) { j.shared = append(j.shared, value) }

// Shared returns what the job that computed the input offered through Job.Share, if that is at hand and is
// a T. Other stages may be reading it, so it must not be changed.
func Shared[T any](in Input) (value T, ok bool) {
	if len(in.parts) != 1 {
		return value, false
	}
	for _, offer := range slices.Backward(slices.Concat(in.parts[0].tracked, in.parts[0].shared)) {
		if value, ok = offer.(T); ok {
			break
		}
	}
	return value, ok
}
