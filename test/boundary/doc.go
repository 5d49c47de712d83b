// Package boundary compares what contracts meet on Ditto and on a real wasmd. `make wasmd-boundary` runs it.
package boundary
