package handover

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/format/chain"
)

// kept is a chain with a block a second, whose epochs end at heights 10 and 30. It starts at its value.
type kept uint64

func (k kept) Earliest() uint64 { return uint64(k) }

func (k kept) Header(height uint64) (chain.Header, error) {
	if height < uint64(k) {
		return chain.Header{}, errors.New("pruned")
	}
	return chain.Header{Height: height, Time: time.Unix(int64(height), 0), Epoch: min((height+9)/20, 2)}, nil
}

func TestLeaversAreFoundFromTheBlocksThatAreKept(t *testing.T) {
	epochs := []chain.Epoch{
		{Number: 0, Validators: []chain.Validator{{ID: 0}, {ID: 1}, {ID: 2}, {ID: 3}}},
		{Number: 1, Validators: []chain.Validator{{ID: 0}, {ID: 1}}},
		{Number: 2, Validators: []chain.Validator{{ID: 0}, {ID: 3}}},
	}
	for _, test := range []struct {
		earliest kept
		tip      uint64
		ends     string
	}{
		{1, 30, "map[1:30 2:10]"}, {1, 69, "map[1:30 2:10]"}, {1, 70, "map[1:30]"}, {1, 90, "map[]"},
		{11, 40, "map[1:30]"}, {31, 40, "map[]"}, {0, 40, "map[]"}, {0, 30, "map[1:30]"},
	} {
		tip, _ := test.earliest.Header(test.tip)
		ends := map[int]uint64{}
		for id, leaver := range Leavers(epochs, &tip, test.earliest) {
			ends[id] = leaver.End.Height
		}
		if fmt.Sprint(ends) != test.ends {
			t.Errorf("%+v: %v", test, ends)
		}
	}
}
