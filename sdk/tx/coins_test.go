package tx

import (
	"math"
	"testing"
)

const maxAmount = "115792089237316195423570985008687907853269984665640564039457584007913129639935"

func TestParseCoins(t *testing.T) {
	for text, want := range map[string]string{
		"":                       "",
		" 5ustake , 007 uatom\n": "7uatom,5ustake",
		"0ustake,1ibc/27A6":      "1ibc/27A6",
		maxAmount + "wei":        maxAmount + "wei",
	} {
		if got, err := ParseCoins(text); err != nil || got.String() != want {
			t.Errorf("%q: got %q, %v, want %q", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"100":                   "no denomination",
		"1,000ustake":           "without separators",
		"ustake":                "no amount",
		"1.5ustake":             "whole number",
		"1_000ustake":           "whole number",
		"+1ustake":              "whole number",
		"-1ustake":              "negative",
		"1e6ustake":             "exponent",
		"1us":                   "invalid denom",
		"1ustake 2uatom":        "invalid denom",
		"1ustake,2ustake":       "twice",
		maxAmount[:77] + "6wei": "256 bits",
	} {
		_, err := ParseCoins(text)
		wantError(t, text, err, want)
	}
}

func TestAnAmountHasOneSpelling(t *testing.T) {
	for text, want := range map[string]string{"": "empty", "01": "leading zero", "+1": "whole number", " 1": "whole number", "0x1": "whole number"} {
		_, err := ParseAmount(text)
		wantError(t, text, err, want)
	}
}

func TestFeeRoundsUp(t *testing.T) {
	for _, c := range []struct {
		price string
		gas   uint64
		want  string
	}{
		{"0.025ustake", 200_000, "5000ustake"},
		{"0.025ustake", 200_001, "5001ustake"},
		{".5ustake", 3, "2ustake"},
		{"0ustake", 9, "0ustake"},
		{"0.000000000000000001wei", 1, "1wei"},
		{"1000000000000000000000wei", math.MaxUint64, "18446744073709551615000000000000000000000wei"},
	} {
		price, err := ParseGasPrice(c.price)
		if got := price.Fee(c.gas).String(); err != nil || got != c.want {
			t.Errorf("%d gas at %s: got %s, %v, want %s", c.gas, c.price, got, err, c.want)
		}
	}
	for text, want := range map[string]string{
		"0.025": "no denomination", "0,025ustake": "write it like", ".ustake": "write it like",
		"0.0000000000000000001wei": "18 decimals", maxAmount[:45] + "wei": "too large",
	} {
		_, err := ParseGasPrice(text)
		wantError(t, text, err, want)
	}
}

func FuzzCoinsRoundTrip(f *testing.F) {
	f.Add("5ustake, 7uatom")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = ParseGasPrice(text)
		coins, err := ParseCoins(text)
		if err != nil {
			return
		}
		if again, err := ParseCoins(coins.String()); err != nil || again.String() != coins.String() {
			t.Errorf("%q reads as %s and then as %s, %v", text, coins, again, err)
		}
	})
}
