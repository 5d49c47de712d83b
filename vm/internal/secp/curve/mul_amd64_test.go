//go:build !purego

package curve

import (
	"math/rand/v2"
	"testing"
)

func TestOlderProcessorsGetTheSameResults(t *testing.T) {
	defer func(had bool) { hasADX = had }(hasADX)
	hasADX = false
	random := rand.New(rand.NewPCG(6, 6))
	for range 100 {
		checkField(t, awkward(random), awkward(random))
	}
}
