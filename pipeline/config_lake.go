package pipeline

// LakeConfig says how the lake stores its tables, and how many epochs it keeps.
type LakeConfig struct {
	KeepEpochs    int
	SnapshotEvery int
	Timestamps    Toggle
}

// Toggle is a setting that, left empty, is off in version 1 and on in version 2.
type Toggle string

// The ways to set a Toggle whatever the version.
const (
	On  Toggle = "true"
	Off Toggle = "false"
)

func (c *Config) isOn(toggle Toggle) bool { return toggle == On || toggle == "" && c.version() >= 2 }
