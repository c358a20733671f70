package significance

import (
	"maps"
	"math"
	"slices"
)

// Entry compares one simplet's share with its share in the null model.
type Entry struct {
	Simplet               string
	Share, NullShare      float64
	Significance, Profile float64
}

// Profile returns an entry, in order of name, for each simplet that the observed complex or one of
// its replicas holds. The others would be zero throughout.
func Profile(observed map[string]float64, replicas []map[string]float64, epsilon float64) []Entry {
	null := make(map[string]float64)
	for name := range observed {
		null[name] = 0
	}
	for _, replica := range replicas {
		for name, share := range replica {
			null[name] += share / float64(len(replicas))
		}
	}
	entries := make([]Entry, 0, len(null))
	squares := 0.0
	for _, name := range slices.Sorted(maps.Keys(null)) {
		e := Entry{Simplet: name, Share: observed[name], NullShare: null[name]}
		// Averaging equal shares can be off by a rounding, which scaling would magnify to length 1.
		if difference := e.Share - e.NullShare; math.Abs(difference) > 1e-12*e.Share {
			e.Significance = difference / (e.Share + e.NullShare + epsilon)
		}
		squares += e.Significance * e.Significance
		entries = append(entries, e)
	}
	if squares > 0 {
		for i := range entries {
			entries[i].Profile = entries[i].Significance / math.Sqrt(squares)
		}
	}
	return entries
}

// ByName pairs the names of simplets with their values.
func ByName(names []string, values []float64) map[string]float64 {
	byName := make(map[string]float64, len(names))
	for i, name := range names {
		byName[name] = values[i]
	}
	return byName
}
