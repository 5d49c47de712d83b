package home

import (
	"crypto/ed25519"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/textfile"
)

// leavingWord ends the line of a validator that only passes its share on.
const leavingWord = "leaving"

// MemberLine returns the line that stands for this node in a list of members.
func (d Dir) MemberLine(address string) (string, error) {
	config, identity, err := d.ReadMember()
	if err != nil {
		return "", err
	}
	v := chain.Validator{Name: config.Name, Address: strings.TrimSpace(address), Identity: identity.Public().(ed25519.PublicKey)}
	return fmt.Sprint(v.Name, " ", base64.StdEncoding.EncodeToString(v.Identity), " ", v.Address), checkMember(v)
}

// ReadMember reads what a ceremony needs of a home.
func (d Dir) ReadMember() (config Config, identity ed25519.PrivateKey, err error) {
	if err = d.Require(); err == nil {
		config, err = d.ReadConfig(nil)
	}
	if err == nil {
		identity, err = d.Identity()
	}
	return config, identity, err
}

// ReadMembers reads a file with one MemberLine for each member. Blank lines and comments are skipped.
func ReadMembers(path string) (staying, leaving []chain.Validator, err error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, nil, err
	}
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		list := &staying
		if len(words) == 4 && words[3] == leavingWord {
			list = &leaving
		} else if len(words) != 3 {
			return nil, nil, fmt.Errorf("%s, line %d: write NAME IDENTITY HOST:PORT, as 'dittod ceremony member' prints it", path, i+1)
		}
		v := chain.Validator{Name: words[0], Address: words[2]}
		if identity, err := base64.StdEncoding.DecodeString(words[1]); err == nil {
			v.Identity = identity
		}
		if err := checkMember(v); err != nil {
			return nil, nil, fmt.Errorf("%s, line %d: %w", path, i+1, err)
		}
		*list = append(*list, v)
	}
	if err := checkMembers(staying, leaving); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return staying, leaving, nil
}

func checkMembers(staying, leaving []chain.Validator) error {
	if len(staying) < 1 || len(staying) > MaxValidators || len(leaving) > MaxValidators {
		return fmt.Errorf("there must be 1 to %d validators", MaxValidators)
	}
	all := slices.Concat(staying, leaving)
	for i, v := range all {
		if err := checkMember(v); err != nil {
			return err
		}
		for _, earlier := range all[:i] {
			if earlier.Name == v.Name || earlier.Identity.Equal(v.Identity) || earlier.Address == v.Address {
				return fmt.Errorf("%s and %s have the same name, identity or address", earlier.Name, v.Name)
			}
		}
	}
	return nil
}
