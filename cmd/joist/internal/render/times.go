package render

import (
	"strconv"
	"strings"
	"time"
)

// IsDate guesses whether a time is in Unix seconds: it is if that puts it between 1980 and 2100.
func IsDate(t int64) bool { return t >= 315_532_800 && t < 4_102_444_800 }

// TimeText writes a time as a date in UTC if it seems to be one, and else as a number.
func TimeText(t int64) string {
	if !IsDate(t) {
		return strconv.FormatInt(t, 10)
	}
	return strings.TrimSuffix(time.Unix(t, 0).UTC().Format("2006-01-02 15:04"), " 00:00")
}

// TimeSpan writes a first and a last time, as dates only if both seem to be.
func TimeSpan(first, last int64) string {
	const day = 24 * 60 * 60
	if !IsDate(first) || !IsDate(last) {
		return strconv.FormatInt(first, 10) + " to " + strconv.FormatInt(last, 10)
	}
	span := TimeText(first) + " to " + TimeText(last)
	if days := (last - first + day/2) / day; days > 0 {
		span += " (" + Count(days, "day") + ")"
	}
	return span
}
