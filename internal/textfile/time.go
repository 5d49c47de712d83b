package textfile

import (
	"strings"
	"time"
)

var (
	timeLayouts  = []string{"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05Z07"}
	timeSpelling = strings.NewReplacer(" UTC", "Z", "T", " ", " +", "+", " -", "-", " Z", "Z")
)

// ParseTime reads a time with its zone, in RFC 3339 or as people and their tools vary that.
func ParseTime(written string) (time.Time, bool) {
	for _, layout := range timeLayouts {
		if moment, err := time.Parse(layout, timeSpelling.Replace(strings.ToUpper(strings.TrimSpace(written)))); err == nil {
			return moment, true
		}
	}
	return time.Time{}, false
}
