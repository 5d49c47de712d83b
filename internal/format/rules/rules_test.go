package rules

import (
	"errors"
	"testing"
)

func TestTheFirstVersionIsFrozen(t *testing.T) {
	for f, feature := range features {
		if feature.summary == "" || !Newest.Has(Feature(f)) {
			t.Errorf("feature %d is not described, or no version has it", f)
		}
		for _, first := range []Version{0, First} {
			if first.Has(Feature(f)) != (Feature(f) == Base) {
				t.Errorf("version %d and %q", first, feature.summary)
			}
		}
	}
	if got := len(Newest.Changes(First)); got != len(features)-1 {
		t.Errorf("%d changes since the first version", got)
	}
}

func TestVersionsOnlyRise(t *testing.T) {
	later := Newest + 1
	if Version(0).CheckAfter(First) != nil || later.CheckAfter(Newest) != nil || Version(0).CheckAfter(Newest) == nil {
		t.Error("a step is misjudged")
	}
	if Newest.Check() != nil || !errors.Is(later.Check(), UnknownError{later}) {
		t.Error("a version is misjudged")
	}
}
