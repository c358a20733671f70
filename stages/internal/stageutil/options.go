package stageutil

import (
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// The types of stage that other stages look for among their neighbours.
const (
	SupportType     = "support"
	PeelType        = "peel"
	CommunitiesType = "communities"
)

// The options of support.
const (
	OptionMeasure   = "measure"
	OptionMinSize   = "min_size"
	OptionMaxSize   = "max_size"
	OptionHops      = "hops"
	OptionWeighting = "weighting"
	OptionAlpha     = "alpha"
)

// The options of peel, and the values of keep.
const (
	OptionKeep      = "keep"
	OptionTop       = "top"
	OptionTopLevels = "top_levels"

	KeepAll        = "all"
	KeepNontrivial = "nontrivial"
)

// The options of communities, and a value of connect.
const (
	OptionConnect = "connect"
	OptionK       = "k"
	OptionSummits = "summits"

	ConnectStrong = "strong"
)

// OptionSimpletSize is an option of both count and sample.
const OptionSimpletSize = "size"

// SupportOptions are the options of a support stage.
type SupportOptions struct {
	// MeasureName is as the user wrote it. Measure.Name differs for one hop, which is the triangle measure.
	MeasureName      string
	Measure          measure.Measure
	MinSize, MaxSize int
}

// ReadSupportOptions reads the options of a support stage.
func ReadSupportOptions(support *pipeline.Node) SupportOptions {
	name := support.Text(OptionMeasure)
	return SupportOptions{
		MeasureName: name,
		Measure: measure.Of(measure.Options{
			Name: name, Hops: support.Int(OptionHops), Weighting: support.Text(OptionWeighting), Alpha: support.Float(OptionAlpha),
		}),
		MinSize: support.Int(OptionMinSize), MaxSize: support.Int(OptionMaxSize),
	}
}

// PeelOptions are the options of a peel stage, which choose rows. Zero means no limit.
type PeelOptions struct {
	Nontrivial     bool
	Top, TopLevels int
	// ShareIndex says that strong communities read every row, and so can use the index that counted them.
	ShareIndex bool
}

// ReadPeelOptions reads the options of a peel stage.
func ReadPeelOptions(peel *pipeline.Node) PeelOptions {
	o := PeelOptions{Nontrivial: peel.Text(OptionKeep) == KeepNontrivial, Top: peel.Int(OptionTop), TopLevels: peel.Int(OptionTopLevels)}
	o.ShareIndex = !o.Nontrivial && !o.Ranked() && slices.ContainsFunc(peel.Readers, connectsStrongly)
	return o
}

func connectsStrongly(node *pipeline.Node) bool {
	return node.Type == CommunitiesType && node.Text(OptionConnect) == ConnectStrong
}

// Ranked reports whether keeping a row depends on the other rows of its size.
func (o PeelOptions) Ranked() bool { return o.Top > 0 || o.TopLevels > 0 }

// CommunityOptions say which communities a stage lists.
type CommunityOptions struct {
	K       int64 // zero for every level
	Summits bool
}

// ReadCommunityOptions reads the options of a communities stage that choose rows.
func ReadCommunityOptions(communities *pipeline.Node) CommunityOptions {
	return CommunityOptions{K: int64(communities.Int(OptionK)), Summits: communities.Bool(OptionSummits)}
}

// SimpletSize is the number of vertices in the simplets of a count or sample stage.
func SimpletSize(counter *pipeline.Node) int { return counter.Int(OptionSimpletSize) }

// OnlyNontrivial reports whether a support stage's trivial rows are neither saved nor read, so that
// they need not be built.
func OnlyNontrivial(support *pipeline.Node) bool {
	return !support.Saved && len(support.Readers) > 0 && !slices.ContainsFunc(support.Readers, func(reader *pipeline.Node) bool {
		return reader.Type != PeelType || !ReadPeelOptions(reader).Nontrivial
	})
}

// IndexAll reports whether a peel stage will share a support stage's index, which must then hold every cell.
func IndexAll(support *pipeline.Node) bool {
	return slices.ContainsFunc(support.Readers, func(reader *pipeline.Node) bool {
		return reader.Type == PeelType && ReadPeelOptions(reader).ShareIndex
	})
}

// Tracking is how a support stage is updated incrementally, and so how the peel stages that read it are.
type Tracking int

// The kinds of tracking, after the trackers of package incremental.
const (
	Untracked Tracking = iota
	BySupports
	ByCycles
	ByShortcut
)

// TrackingOf returns that of a support stage.
func TrackingOf(support *pipeline.Node) Tracking {
	options := ReadSupportOptions(support)
	switch {
	case options.MeasureName == measure.Hop:
		return Untracked
	case options.MeasureName == measure.Joist && OnlyNontrivial(support):
		return ByShortcut
	case options.MeasureName == measure.Rectangle || options.Measure.Weighted:
		return ByCycles
	default:
		return BySupports
	}
}

// SourceSubject returns the subject that an ingest stage reads, and "" for any other stage.
func SourceSubject(source *pipeline.Node) string {
	if source.Type != "ingest" {
		return ""
	}
	return source.Text("subject")
}
