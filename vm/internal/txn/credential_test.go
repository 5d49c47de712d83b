package txn

import (
	"bytes"
	"math/bits"
	"testing"
	"time"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
	"github.com/dittochain/ditto/vm/internal/fault"
)

func jointly(threshold, members int) *tx.Multisig {
	account := &tx.Multisig{Threshold: threshold}
	for i := range members {
		account.Members = append(account.Members, tx.Member{PublicKey: devnet.Key(i % devnet.Accounts).PublicKey()})
	}
	return account
}

// signJointly gets past the SDK's own check of the threshold.
func signJointly(account *tx.Multisig, signers ...int) []byte {
	t := draft(tx.Send{Sender: account.Address(devnet.Prefix), To: bob, Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}})
	t.Gas, t.Fee = 2_000_000, tx.Coins{tx.NewCoin(50_000, devnet.Denom)}
	var (
		raw pb.TxRaw
		all pb.MultiSignature
	)
	for _, i := range signers {
		account.Members[i].Signature = must(t.SignAsMember(devnet.ChainID, 0, devnet.Key(i%devnet.Accounts)))
		all.Signatures = append(all.Signatures, account.Members[i].Signature)
	}
	must(0, raw.UnmarshalVT(t.Unsigned(tx.Signer{Multisig: account})))
	raw.Signatures[0] = pb.Marshal(&all)
	return pb.Marshal(&raw)
}

func validateNewest(raw []byte) error {
	t := new(Tx)
	if err := newest.Decode(t, raw); err != nil {
		return err
	}
	hints, err := newest.Verify(t)
	if err != nil {
		return err
	}
	return newest.VerifyBatch([]*Tx{t}, hints)
}

func TestNoMultisigActsBelowItsThreshold(t *testing.T) {
	for _, members := range []int{1, 3, 8, 9} {
		for threshold := 1; threshold <= members; threshold += 1 + members/4 {
			for set := uint(0); set < 1<<members; set += 1 + uint(members/8)*36 {
				var signers []int
				for i := range members {
					if set>>i&1 == 1 {
						signers = append(signers, i)
					}
				}
				if err := validateNewest(signJointly(jointly(threshold, members), signers...)); (err == nil) != (bits.OnesCount(set) >= threshold) {
					t.Fatalf("%d of %d, signed by %v: %v", threshold, members, signers, err)
				}
			}
		}
	}
}

func TestAMultisigTransactionHasNoSecondSpelling(t *testing.T) {
	signed := signJointly(jointly(2, 3), 0, 2)
	for bit := range 8 * len(signed) {
		flipped := bytes.Clone(signed)
		if flipped[bit/8] ^= 1 << (bit % 8); fault.As(validateNewest(flipped)) == nil {
			t.Errorf("bit %d flipped: %v", bit, validateNewest(flipped))
		}
	}
	wantFault(t, first.Decode(new(Tx), signed), fault.InvalidPubKey, "LegacyAminoPubKey")
	wantFault(t, validateNewest(signJointly(jointly(0, 3))), fault.InvalidPubKey, "threshold of 0")
	wantFault(t, validateNewest(signJointly(jointly(1, maxKeys+1), 0)), fault.TooManySignatures, "keys")
	must(0, validateNewest(signJointly(jointly(2, maxKeys), 0, maxKeys-1)))
}

func ofGrants() tx.Tx {
	coins, end := tx.Coins{tx.NewCoin(5, devnet.Denom)}, time.Unix(2e9, 5)
	t := draft(
		tx.MultiSend{Sender: alice, To: []string{alice, bob}, Amount: coins},
		tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowSends{Limit: coins, Recipients: []string{bob}}, Expiration: end},
		tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowCalls{Contract: bob, MaxCalls: 2, MaxFunds: coins, Keys: []string{"a"}}},
		tx.Exec{Sender: alice, Msgs: []tx.Msg{tx.Revoke{Sender: bob, Grantee: alice, TypeURL: pb.TypeSend}}},
		tx.GrantAllowance{Sender: alice, Grantee: bob, Limit: coins, Period: time.Hour, PeriodLimit: coins, TypeURLs: []string{pb.TypeSend}},
		tx.RevokeAllowance{Sender: alice, Grantee: bob},
	)
	t.TimeoutTime, t.FeePayer, t.FeeGranter = end, bob, devnet.Address(2)
	return t
}

func TestGrantsAndTheirFieldsAreSignedInBothModes(t *testing.T) {
	for _, amino := range []bool{false, true} {
		signed, got := sign(ofGrants(), amino, amino), new(Tx)
		if must(0, validateNewest(signed)); newest.Decode(got, signed) != nil || got.Payer != 1 || got.Granter.Text != devnet.Address(2) {
			t.Fatalf("%+v", got)
		}
		for at := range signed {
			changed := bytes.Clone(signed)
			if changed[at] ^= 1 << (at % 3); fault.As(validateNewest(changed)) == nil {
				t.Errorf("amino %v, byte %d changed: %v", amino, at, validateNewest(changed))
			}
		}
		wantFault(t, first.Decode(new(Tx), signed), fault.TxParse, "MsgMultiSend")
	}
	wantFault(t, validateNewest(sign(ofGrants(), false)), fault.Unauthorized, bob+" must sign too")
}

// Her signature as the payer would count as a member's, and the other way round.
func TestAMemberCannotAlsoSignForAnotherAccount(t *testing.T) {
	treasury := jointly(1, 2)
	d := draft(tx.Send{Sender: treasury.Address(devnet.Prefix), To: bob, Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}})
	for payer, allowed := range []bool{false, false, true} {
		d.FeePayer = devnet.Address(payer)
		treasury.Members[0].Signature = must(d.SignAsMember(devnet.ChainID, 0, devnet.Key(0)))
		err := validateNewest(must(d.Sign(devnet.ChainID, tx.Signer{Multisig: treasury}, tx.Signer{Key: devnet.Key(payer), Amino: true})))
		if (err == nil) != allowed {
			t.Errorf("payer %d: %v", payer, err)
		}
	}
}

// Otherwise an outvoted member could add its signature, and so make a transaction run out of gas.
func TestGasDoesNotDependOnWhichMembersSign(t *testing.T) {
	var two, three Tx
	must(0, newest.Decode(&two, signJointly(jointly(2, 3), 0, 1)))
	if must(0, newest.Decode(&three, signJointly(jointly(2, 3), 0, 1, 2))); two.IntrinsicGas() != three.IntrinsicGas() {
		t.Error(two.IntrinsicGas(), three.IntrinsicGas())
	}
}
