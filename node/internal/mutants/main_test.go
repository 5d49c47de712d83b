package main

import "testing"

func TestEveryMutantStillApplies(t *testing.T) {
	if err := suite().Check("../../.."); err != nil {
		t.Error(err)
	}
}
