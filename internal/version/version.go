// Package version says which build of Ditto this is.
package version

import "runtime/debug"

// Number is the release.
const Number = "0.1.0"

// commit is set by the linker in builds that the Makefile makes.
var commit string

// Commit returns the git revision of this build, or "unknown".
func Commit() string {
	if commit != "" {
		return commit
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value
			}
		}
	}
	return "unknown"
}
