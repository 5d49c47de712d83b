package admin

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/dittochain/ditto/internal/crypto/threshold"
	"github.com/dittochain/ditto/internal/home"
)

// DraftChange writes the terms in force to a new file as those of the next epoch, ready to be edited.
func DraftChange(homeDir, file string) error {
	terms, err := currentTerms(home.Dir(homeDir))
	if err != nil {
		return err
	}
	if _, err := os.Stat(file); err == nil {
		return fmt.Errorf("%s exists: choose another name", file)
	}
	terms.Epoch, terms.HaltHeight = terms.Epoch+1, 0
	return terms.WriteDraft(file)
}

// DescribeChange checks the change in a file and returns what it does, a line for each difference.
func DescribeChange(homeDir, file string) ([]string, error) {
	change, current, err := readChange(home.Dir(homeDir), file)
	if err != nil {
		return nil, err
	}
	return change.Differences(current), nil
}

func readChange(dir home.Dir, file string) (change, current *home.Terms, err error) {
	if current, err = currentTerms(dir); err != nil {
		return nil, nil, err
	}
	genesis, genesisErr := home.ReadGenesis(dir.GenesisFile())
	change, changeErr := home.ReadTerms(file)
	if err := errors.Join(genesisErr, changeErr); err != nil {
		return nil, nil, err
	}
	change.Rules = cmp.Or(change.Rules, current.Rules)
	if err := change.CheckApproval(genesis, current); err != nil {
		return nil, nil, fmt.Errorf("%s: %w", file, err)
	}
	return change, current, nil
}

// ApproveChange has the validator in a home approve the change in a file, in place of any earlier
// one. It returns what DescribeChange does.
func ApproveChange(homeDir, file string) ([]string, error) {
	dir := home.Dir(homeDir)
	change, current, err := readChange(dir, file)
	if err != nil {
		return nil, err
	}
	share, err := dir.Share(current.Epoch)
	if err != nil {
		return nil, err
	} else if share == nil {
		return nil, fmt.Errorf("%s is no validator in epoch %d, so its approval would not count", dir, current.Epoch)
	}
	if err := checkOwnShare(dir, change, share); err != nil {
		return nil, err
	}
	return change.Differences(current), change.Write(dir.ApprovedFile())
}

// checkOwnShare refuses a change that keeps this validator but gives it a share that it does not hold.
func checkOwnShare(dir home.Dir, change *home.Terms, present *threshold.Share) error {
	identity, identityErr := dir.Identity()
	next, shareErr := dir.Share(change.Epoch)
	if err := errors.Join(identityErr, shareErr); err != nil {
		return err
	}
	epoch := change.AsEpoch()
	index := epoch.IndexOf(identity.Public().(ed25519.PublicKey))
	fits := func(share *threshold.Share) bool {
		return share != nil && bytes.Equal(share.PublicKey().Bytes(), epoch.Validators[index].ShareKey)
	}
	if index >= 0 && !fits(present) && !fits(next) {
		return fmt.Errorf("%s does not hold the share that this change gives it: it is from another run of the ceremony", dir)
	}
	return nil
}

func currentTerms(dir home.Dir) (*home.Terms, error) {
	if err := dir.Require(); err != nil {
		return nil, err
	}
	terms, err := home.ReadTerms(dir.EpochFile())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("the node in %s has never run: start it first", dir)
	}
	return terms, err
}
