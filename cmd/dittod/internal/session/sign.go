package session

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dittochain/ditto/cmd/dittod/internal/input"
	"github.com/dittochain/ditto/cmd/dittod/internal/render"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/sdk/txfile"
)

func (s *Session) sequence(ctx context.Context, o TxOptions, address string) (uint64, error) {
	if o.Sequence != nil {
		return *o.Sequence, nil
	} else if s.offline() {
		return 0, fmt.Errorf("--offline needs --sequence: 'dittod query auth account %s' shows it", address)
	}
	return s.Sequence(ctx, address)
}

// meet checks that files can be signed here. Offline, they tell the chain's prefix.
func (s *Session) meet(files []*txfile.File) (err error) {
	if s.ChainID() == "" {
		return errors.New("--offline needs --chain-id")
	} else if s.offline() {
		s.prefix, _, err = input.AnyAddress(files[0].Signers()[0])
	}
	for i := 0; i < len(files) && err == nil; i++ {
		_, err = s.Contract(files[i].Signers()[0])
	}
	return err
}

// Verify checks the signatures that a transaction has.
func (s *Session) Verify(file *txfile.File) error {
	if err := s.meet([]*txfile.File{file}); err != nil {
		return err
	}
	return file.Verify(s.ChainID())
}

// approve returns the key and the first sequence with which to sign files for an address.
func (s *Session) approve(ctx context.Context, o TxOptions, files []*txfile.File, signer account, address string) (*tx.Key, uint64, error) {
	for _, file := range files {
		if !slices.Contains(file.Signers(), address) {
			return nil, 0, fmt.Errorf("%s is not a signer of the transaction, which is from %s; a member signs for a multisig account with --multisig", address, file.Signers()[0])
		}
	}
	sequence, err := s.sequence(ctx, o, address)
	for i := 0; i < len(files) && err == nil; i++ {
		err = s.approveOne(o, files[i], address, sequence+uint64(i))
	}
	if err != nil {
		return nil, 0, err
	}
	key, err := s.unlock(signer)
	return key, sequence, err
}

// approveOne shows a person what a file holds. A script, as with wasmd, is not asked.
func (s *Session) approveOne(o TxOptions, file *txfile.File, address string, sequence uint64) error {
	switch earlier, signed := file.SignedAt(address); {
	case signed && earlier != sequence && o.Sequence == nil:
		return fmt.Errorf("%s has signed this with the sequence %d, so it may have run: see 'dittod query tx --type acc_seq %[1]s/%[2]d'; --sequence signs it again", address, earlier)
	case o.Yes:
	case s.Console.Interactive():
		return s.Console.Confirm(render.Proposal(s.ChainID(), file.Bytes()) + fmt.Sprintf("Sign this with the sequence %d?", sequence))
	case s.Console.Watched():
		s.Console.Note(render.Proposal(s.ChainID(), file.Bytes()) + fmt.Sprintf("Signing this with the sequence %d.", sequence))
	}
	return nil
}

// Sign has the --from key sign files, with one sequence after another.
func (s *Session) Sign(ctx context.Context, o TxOptions, files []*txfile.File) error {
	if err := s.meet(files); err != nil {
		return err
	}
	signer, err := s.sender(o)
	if err != nil {
		return err
	}
	key, sequence, err := s.approve(ctx, o, files, signer, signer.address)
	for i := 0; i < len(files) && err == nil; i++ {
		othersFollow := slices.ContainsFunc(files[i].Missing(), func(address string) bool { return address != signer.address })
		asAmino := o.SignMode == Amino || o.SignMode == "" && othersFollow
		err = files[i].Sign(s.ChainID(), tx.Signer{Key: key, Sequence: sequence + uint64(i), Amino: asAmino})
	}
	return err
}

// multisig finds the members of an account, in the keyring or else on the chain.
func (s *Session) multisig(ctx context.Context, o TxOptions, files []*txfile.File, nameOrAddress string) (account, error) {
	if o.SignMode == Direct {
		return account{}, errors.New("the members of a multisig account sign amino JSON: leave out --sign-mode")
	} else if err := s.meet(files); err != nil {
		return account{}, err
	}
	a, err := s.account(nameOrAddress)
	if err == nil && a.missing != nil && !s.offline() {
		a.PublicKey = s.keyOnChain(ctx, a.address)
	}
	switch {
	case err != nil:
		return a, err
	case a.PublicKey == nil:
		return a, fmt.Errorf("%w; 'dittod keys add --multisig' adds a multisig account", a.missing)
	case a.Multisig() == nil || a.Address(s.prefix) != a.address:
		return a, fmt.Errorf("%s is not a multisig account", nameOrAddress)
	}
	return a, nil
}

// SignAsMember returns the --from key's signature of each file, for a multisig account.
func (s *Session) SignAsMember(ctx context.Context, o TxOptions, files []*txfile.File, multisig string) ([]txfile.Signature, error) {
	shared, err := s.multisig(ctx, o, files, multisig)
	if err != nil {
		return nil, err
	}
	member, err := s.sender(o)
	if err != nil {
		return nil, err
	}
	key, sequence, err := s.approve(ctx, o, files, member, shared.address)
	signatures := make([]txfile.Signature, len(files))
	for i := 0; i < len(files) && err == nil; i++ {
		signatures[i], err = files[i].SignAsMember(s.ChainID(), shared.Multisig(), sequence+uint64(i), key)
	}
	return signatures, err
}

// Combine signs each file for a multisig account, with its members' signatures of that file. The sequence goes up by step for each.
func (s *Session) Combine(ctx context.Context, o TxOptions, files []*txfile.File, multisig string, signatures [][]txfile.Signature, step uint64) error {
	shared, err := s.multisig(ctx, o, files, multisig)
	if err != nil {
		return err
	}
	sequence, err := s.sequence(ctx, o, shared.address)
	for i := 0; i < len(files) && err == nil; i++ {
		err = files[i].Combine(s.ChainID(), shared.Multisig(), sequence+uint64(i)*step, signatures[i]...)
	}
	return err
}
