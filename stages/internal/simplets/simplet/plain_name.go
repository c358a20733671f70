package simplet

import "fmt"

// PlainName is what people call the simplet, such as "star" or "open triangle", or "" if there is no word
// for it. Every simplet of up to four vertices has one, and no two of one size have the same. A triangle
// is closed if it is a face, and open if only its edges are. Lakes do not store plain names.
func (w Word) PlainName() string {
	if w.Size() > 4 {
		return w.familyName()
	}
	return map[string]string{
		"AB":                "pair",
		"AB AC":             "wedge",
		"AB AC BC":          "open triangle",
		"ABC":               "closed triangle",
		"AB BC AD":          "path",
		"AB AC AD":          "star",
		"AC BC AD BD":       "cycle",
		"AB AC BC AD":       "open triangle with a tail",
		"ABC AD":            "closed triangle with a tail",
		"AB AC BC AD BD":    "open diamond",
		"ABC AD BD":         "half-closed diamond",
		"ABC ABD":           "closed diamond",
		"AB AC BC AD BD CD": "open clique",
		"ABC AD BD CD":      "clique, 1 triangle closed",
		"ABC ABD CD":        "clique, 2 triangles closed",
		"ABC ABD ACD":       "clique, 3 triangles closed",
		"ABC ABD ACD BCD":   "hollow tetrahedron",
		"ABCD":              "solid tetrahedron",
	}[w.Name()]
}

// familyName names the larger simplets that belong to a family with one member of each size.
func (w Word) familyName() string {
	size, facets, dimension := w.Size(), len(w.Facets()), w.Dimension()
	highestDegree := 0
	for v := range size {
		highestDegree = max(highestDegree, w.Neighbours(v).Size())
	}
	switch {
	case dimension == size-1:
		return fmt.Sprint("group of ", size)
	case dimension == size-2 && facets == size:
		if whole := Face(1<<size - 1); w|1<<whole == Of(whole) {
			return fmt.Sprint("hollow group of ", size)
		}
	case dimension > 1:
	case facets == size*(size-1)/2:
		return "open clique"
	case facets == size-1 && highestDegree == size-1:
		return "star"
	case facets == size-1 && highestDegree == 2:
		return "path"
	case facets == size && highestDegree == 2:
		return "cycle"
	}
	return ""
}
