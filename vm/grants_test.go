package vm

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/holiman/uint256"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/sdk/tx"
)

func stake(amount uint64) tx.Coins { return tx.Coins{tx.NewCoin(amount, devnet.Denom)} }

func (c *testChain) stakeOf(address string) uint64 {
	balance := ask[pb.QueryBalanceResponse](c, pb.PathBalance, &pb.QueryBalanceRequest{Address: address, Denom: devnet.Denom}).Balance
	return must(strconv.ParseUint(balance.Amount, 10, 64))
}

func (c *testChain) now() time.Time { return genesisTime.Add(time.Duration(c.Height()) * time.Second) }

// Bob and a contract of his try at random to get at alice's coins, and a model says which tries must succeed.
func TestNoGranteeSpendsBeyondItsGrant(t *testing.T) {
	for seed := range *seeds {
		c, dice := newChain(t), rand.New(rand.NewPCG(seed, 2))
		agent := c.puppet(puppet{}, "")
		type grant struct {
			left uint64
			end  time.Time
		}
		grants, moved := map[string]*grant{bob: {}, agent: {}}, 0
		for range 150 {
			grantee := []string{bob, agent}[dice.IntN(2)]
			g := grants[grantee]
			switch dice.IntN(8) {
			case 0:
				*g = grant{1 + dice.Uint64N(30), c.now().Add(time.Duration(2+dice.IntN(20)) * time.Second)}
				limit := tx.AllowSends{Limit: stake(g.left), Recipients: []string{strings.ToUpper(carol)}}
				c.ok(alice, tx.Grant{Sender: alice, Grantee: grantee, Authorization: limit, Expiration: g.end})
			case 1:
				c.runWith(usualGas, alice, tx.Revoke{Sender: alice, Grantee: grantee, TypeURL: pb.TypeSend})
				g.left = 0
			default:
				exec, total, to := &pb.MsgExec{Grantee: grantee}, uint64(0), []string{carol, carol, carol, bob}[dice.IntN(4)]
				for range 1 + dice.IntN(2) {
					amount := 1 + dice.Uint64N(8)
					send := &pb.MsgSend{FromAddress: alice, ToAddress: to, Amount: []*pb.Coin{{Denom: devnet.Denom, Amount: fmt.Sprint(amount)}}}
					exec.Msgs, total = append(exec.Msgs, pb.PackMsg(send)), total+amount
				}
				if dice.IntN(3) == 0 {
					exec = &pb.MsgExec{Grantee: grantee, Msgs: []*pb.Any{pb.PackMsg(exec)}}
				}
				var msg tx.Msg = tx.Raw{TypeURL: pb.URL(exec), Value: pb.Marshal(exec)}
				if grantee == agent {
					msg = execute(bob, agent, sending(sub("never", anyMsg(pb.URL(exec), exec))))
				}
				before := c.stakeOf(alice)
				c.runWith(usualGas, bob, msg)
				if total > g.left || to != carol || c.now().After(g.end) {
					total = 0
				}
				g.left, moved = g.left-total, moved+int(total)
				equal(t, before-c.stakeOf(alice), total)
			}
		}
		equal(t, moved > 0, true)
	}
}

func TestNoGranteesFeesExceedItsAllowance(t *testing.T) {
	const period, perPeriod, total = 10 * time.Second, 10_000, 60_000
	for seed := range *seeds {
		c, dice, newcomer := newChain(t), rand.New(rand.NewPCG(seed, 3)), must(tx.NewKey(append(make([]byte, 31), 7)))
		address := newcomer.Address(devnet.Prefix)
		c.keys[address] = newcomer
		c.ok(alice, tx.GrantAllowance{
			Sender: alice, Grantee: address, Limit: stake(total), Period: period, PeriodLimit: stake(perPeriod), TypeURLs: []string{pb.TypeSend},
		})
		var reset time.Time
		start, spent, inPeriod := c.stakeOf(alice), uint64(0), uint64(0)
		for range 120 {
			msg := []tx.Msg{tx.Send{Sender: address, To: bob, Amount: stake(1)}, execute(address, bob, "{}")}[dice.IntN(4)/3]
			d := draft(100_000, msg)
			fee := 2500 + 500*dice.Uint64N(6)
			d.Fee, d.FeeGranter = stake(fee), alice
			signer := c.signer(address)
			signer.Amino = dice.IntN(2) == 0
			skipped := c.block(c.sign(d, signer)).Skipped[0]
			used, next := inPeriod, reset
			if !c.now().Before(reset) {
				if used, next = 0, reset.Add(period); c.now().After(next) {
					next = c.now().Add(period)
				}
			}
			_, isSend := msg.(tx.Send)
			allowed := isSend && used+fee <= perPeriod && spent+fee <= total
			if equal(t, skipped == nil, allowed); allowed {
				spent, inPeriod, reset = spent+fee, used+fee, next
			}
			equal(t, start-c.stakeOf(alice), spent)
		}
		equal(t, spent > total-5000, true)
	}
}

func TestAContractGrantKeepsToItsFilterAndLimit(t *testing.T) {
	c := newChain(t)
	contract, other := c.puppet(puppet{}, ""), c.puppet(puppet{}, "")
	call := func(target, msg string, funds uint64) string {
		result := c.runWith(usualGas, bob, tx.Exec{Sender: bob, Msgs: []tx.Msg{tx.Execute{Sender: alice, Contract: target, Msg: []byte(msg), Funds: stake(funds)}}})
		return fmt.Sprint(result.Codespace, result.Code)
	}
	allow := func(limit tx.AllowCalls) {
		limit.Contract = contract
		c.ok(alice, tx.Grant{Sender: alice, Grantee: bob, Authorization: limit})
	}
	allow(tx.AllowCalls{MaxCalls: 2, Keys: []string{"ok"}})
	twoKeys := strings.TrimSuffix(done, "}") + `,"other":1}`
	equal(t, fmt.Sprint([]string{call(other, done, 0), call(contract, twoKeys, 0), call(contract, `["ok"]`, 0), call(contract, done, 1)}), "[sdk4 sdk4 sdk4 sdk4]")
	equal(t, fmt.Sprint([]string{call(contract, done, 0), call(contract, done, 0), call(contract, done, 0)}), "[0 0 authz2]")
	allow(tx.AllowCalls{MaxCalls: 9, MaxFunds: stake(5), Messages: [][]byte{[]byte(done)}})
	equal(t, fmt.Sprint([]string{call(contract, " "+done, 0), call(contract, done, 3), call(contract, done, 3), call(contract, done, 2), call(contract, done, 0)}), "[sdk4 0 sdk4 0 authz2]")

	migrate := tx.Exec{Sender: bob, Msgs: []tx.Msg{tx.Migrate{Sender: alice, Contract: contract, CodeID: 1, Msg: []byte(done)}}}
	c.fails("authz 2", "MsgMigrateContract", bob, migrate)
	allow(tx.AllowCalls{Migrate: true, MaxCalls: 1})
	c.ok(bob, migrate)
}

func TestGrantsAreListedUntilTheyExpire(t *testing.T) {
	c := newChain(t)
	end := c.now().Add(3 * time.Second)
	c.ok(alice, tx.Grant{Sender: alice, Grantee: bob, Authorization: tx.AllowType(pb.TypeSend), Expiration: end},
		tx.GrantAllowance{Sender: alice, Grantee: bob, Expiration: end})
	c.fails("sdk 18", "already exists", alice, tx.GrantAllowance{Sender: alice, Grantee: bob})
	for _, want := range []int{1, 0} {
		byGrantee := ask[pb.QueryGranteeGrantsResponse](c, pb.PathGranteeGrants, &pb.QueryGranteeGrantsRequest{Grantee: bob}).Grants
		issued := ask[pb.QueryAllowancesByGranterResponse](c, pb.PathAllowancesByGranter, &pb.QueryAllowancesByGranterRequest{Granter: alice}).Allowances
		counts := []int{
			len(ask[pb.QueryGrantsResponse](c, pb.PathGrants, &pb.QueryGrantsRequest{Granter: alice, Grantee: bob}).Grants), len(byGrantee), len(issued),
			len(ask[pb.QueryGranterGrantsResponse](c, pb.PathGranterGrants, &pb.QueryGranterGrantsRequest{Granter: alice}).Grants),
			len(ask[pb.QueryAllowancesResponse](c, pb.PathAllowances, &pb.QueryAllowancesRequest{Grantee: bob}).Allowances),
		}
		if !slices.Equal(counts, slices.Repeat([]int{want}, 5)) || (want > 0 && (byGrantee[0].Granter != alice || issued[0].Grantee != bob)) {
			t.Error(counts, byGrantee, issued)
		}
		c.block()
		c.block()
	}
	c.ok(alice, tx.GrantAllowance{Sender: alice, Grantee: bob})
}

func TestAGranterIsCheckedAfterWhatIsPending(t *testing.T) {
	c := newChain(t)
	c.ok(alice, tx.GrantAllowance{Sender: alice, Grantee: bob, Limit: stake(6000)})
	d := draft(100_000, tx.Send{Sender: bob, To: carol, Amount: stake(1)})
	d.FeeGranter = alice
	next, balance := c.sign(d, c.signer(bob)), c.stakeOf(alice)
	check(c.CheckGranter(next, *uint256.NewInt(3500), *uint256.NewInt(balance - 2500)))
	wantError(t, c.CheckGranter(next, *uint256.NewInt(3501), uint256.Int{}), "feegrant 2", "does not allow to pay fees")
	wantError(t, c.CheckGranter(next, uint256.Int{}, *uint256.NewInt(balance - 2499)), "sdk 5", "the granter cannot pay")
}

func TestAMultisigAccountSendsAndAnotherSignerPays(t *testing.T) {
	c := newChain(t)
	account := &tx.Multisig{Threshold: 2, Members: []tx.Member{{PublicKey: devnet.Key(3).PublicKey()}, {PublicKey: devnet.Key(4).PublicKey()}}}
	address := account.Address(devnet.Prefix)
	c.ok(alice, tx.Send{Sender: alice, To: address, Amount: stake(10)})
	for _, late := range []bool{true, false} {
		d, before := draft(200_000, tx.MultiSend{Sender: address, To: []string{stranger(1), stranger(2)}, Amount: stake(5)}), c.stakeOf(bob)
		if d.FeePayer, d.TimeoutTime = bob, c.now().Add(time.Second); late {
			d.TimeoutTime = d.TimeoutTime.Add(-1)
		}
		for i := range account.Members {
			account.Members[i].Signature = must(d.SignAsMember(devnet.ChainID, 0, devnet.Key(3+i)))
		}
		signed := c.sign(d, tx.Signer{Multisig: account}, c.signer(bob))
		equal(t, len(must(c.rules.Verify(signed))), signed.Signatures())
		if outcome := c.block(signed); late {
			wantError(t, outcome.Skipped[0], "sdk 42", "timeout")
		} else {
			check(cmp.Or(outcome.Skipped...))
			equal(t, fmt.Sprint(c.stakeOf(stranger(2)), c.stakeOf(address), before-c.stakeOf(bob)), "5 0 5000")
		}
	}
	info := ask[pb.QueryAccountInfoResponse](c, pb.PathAccountInfo, &pb.QueryAccountInfoRequest{Address: address}).Info
	equal(t, fmt.Sprint(info.PubKey.TypeUrl, info.Sequence), pb.TypeMultisig+"1")
}
