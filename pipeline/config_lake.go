package pipeline

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"time"

	"github.com/joistflow/joist/connectors/lake"
)

// LakeConfig says how the lake stores its tables, and how many epochs it keeps.
type LakeConfig struct {
	KeepEpochs int
	// KeepFor is how long an epoch stays once the next has replaced it. Zero stands for Forever in version
	// 1, and for seven days in version 2.
	KeepFor       time.Duration
	SnapshotEvery int
	Delta         Toggle
	Timestamps    Toggle
}

// Forever is the KeepFor that sets no limit.
const Forever time.Duration = math.MaxInt64

const (
	day              = 24 * time.Hour
	defaultKeepForV2 = 7 * day
)

// Toggle is a setting that, left empty, is off in version 1 and on in version 2.
type Toggle string

// The ways to set a Toggle whatever the version.
const (
	On  Toggle = "true"
	Off Toggle = "false"
)

func (c *Config) isOn(toggle Toggle) bool { return toggle == On || toggle == "" && c.version() >= 2 }

// checkLake refuses what a program can set, and a file cannot.
func (c *Config) checkLake() error {
	for _, setting := range c.settings() {
		if toggle, ok := setting.field.(*Toggle); ok && *toggle != "" && *toggle != On && *toggle != Off {
			return c.errorAt(0, fmt.Sprintf("%s must be true or false, not %q", setting.Name, *toggle))
		}
	}
	if c.Lake.KeepFor < 0 {
		return c.errorAt(0, fmt.Sprintf("lake.keep_for must be a positive duration or Forever, not %s", c.Lake.KeepFor))
	}
	return nil
}

func (c *Config) lakeOptions() lake.Options {
	options := lake.Options{KeepEpochs: c.Lake.KeepEpochs, KeepFor: c.Lake.KeepFor, Delta: c.isOn(c.Lake.Delta)}
	switch {
	case options.KeepFor == Forever:
		options.KeepFor = 0
	case options.KeepFor == 0 && c.version() >= 2: // raising a file's version must remove nothing at once
		options.KeepFor, options.Grace = defaultKeepForV2, true
	}
	return options
}

// age is LakeConfig.KeepFor as a pipeline file spells it.
type age time.Duration

func parseAge(text string) (age, bool) {
	if text == "forever" {
		return age(Forever), true
	}
	unit := time.Duration(1)
	if match := regexp.MustCompile(`^([\d.]+)([dw])$`).FindStringSubmatch(text); match != nil {
		text, unit = match[1]+"h", map[string]time.Duration{"d": 24, "w": 7 * 24}[match[2]]
	}
	span, err := time.ParseDuration(text)
	return age(span * unit), err == nil && span > 0 && span < Forever/unit
}

func (a age) String() string {
	switch span := time.Duration(a); {
	case span == Forever:
		return "forever"
	case span%day == 0:
		return strconv.FormatInt(int64(span/day), 10) + "d"
	default:
		return span.String()
	}
}
