package tx

import (
	"time"

	"github.com/dittochain/ditto/internal/format/pb"
)

// The messages in this file need rules version 2. In each, a zero time stands for never.

// Grant lets Grantee send one type of the Sender's messages with Exec, in place of any earlier grant for that type.
type Grant struct {
	Sender, Grantee string
	Authorization   Authorization
	Expiration      time.Time
}

// Authorization is what a Grant allows: an AllowType, an AllowSends or an AllowCalls.
type Authorization interface {
	authorization(spell func([]byte) []byte) pb.Message
}

// AllowType allows every message with a type URL.
type AllowType string

// AllowSends allows sends up to a total.
type AllowSends struct {
	Limit      Coins
	Recipients []string // empty for any
}

// AllowCalls allows calls of one contract. It needs a limit on calls, on funds or on both.
type AllowCalls struct {
	Contract string
	Migrate  bool // in place of execute

	MaxCalls uint64
	MaxFunds Coins // in all; with none, no call may carry funds

	// With neither of these, any message is allowed.
	Keys     []string // the names of the allowed messages
	Messages [][]byte // or those messages, byte for byte
}

// Revoke takes back the Grant for a type of message.
type Revoke struct{ Sender, Grantee, TypeURL string }

// Exec sends messages whose senders have granted that to this Sender.
type Exec struct {
	Sender string
	Msgs   []Msg
}

// GrantAllowance lets Grantee name the Sender as a transaction's FeeGranter.
type GrantAllowance struct {
	Sender, Grantee string
	Limit           Coins // in all; none for no limit
	Expiration      time.Time

	Period      time.Duration // 0 for none. The first begins with the first fee
	PeriodLimit Coins

	TypeURLs []string // of the messages that it pays for; empty for any
}

// RevokeAllowance undoes GrantAllowance.
type RevokeAllowance struct{ Sender, Grantee string }

func deadline(t time.Time) *pb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return pb.NewTimestamp(t)
}

func (a AllowType) authorization(func([]byte) []byte) pb.Message {
	return &pb.GenericAuthorization{Msg: string(a)}
}

func (a AllowSends) authorization(func([]byte) []byte) pb.Message {
	return &pb.SendAuthorization{SpendLimit: a.Limit.wire(), AllowList: a.Recipients}
}

func (a AllowCalls) authorization(spell func([]byte) []byte) pb.Message {
	var limit, filter pb.Message = &pb.CombinedLimit{CallsRemaining: a.MaxCalls, Amounts: a.MaxFunds.wire()}, &pb.AllowAllMessagesFilter{}
	if len(a.MaxFunds) == 0 {
		limit = &pb.MaxCallsLimit{Remaining: a.MaxCalls}
	} else if a.MaxCalls == 0 {
		limit = &pb.MaxFundsLimit{Amounts: a.MaxFunds.wire()}
	}
	if len(a.Messages) > 0 {
		accepted := &pb.AcceptedMessagesFilter{}
		for _, msg := range a.Messages {
			accepted.Messages = append(accepted.Messages, spell(msg))
		}
		filter = accepted
	} else if len(a.Keys) > 0 {
		filter = &pb.AcceptedMessageKeysFilter{Keys: a.Keys}
	}
	grants := []*pb.ContractGrant{{Contract: a.Contract, Limit: pb.PackMsg(limit), Filter: pb.PackMsg(filter)}}
	if a.Migrate {
		return &pb.ContractMigrationAuthorization{Grants: grants}
	}
	return &pb.ContractExecutionAuthorization{Grants: grants}
}

func (m Grant) pack(spell func([]byte) []byte) *pb.Any {
	grant := &pb.Grant{Expiration: deadline(m.Expiration)}
	if m.Authorization != nil {
		grant.Authorization = pb.PackMsg(m.Authorization.authorization(spell))
	}
	return pb.PackMsg(&pb.MsgGrant{Granter: m.Sender, Grantee: m.Grantee, Grant: grant})
}

func (m Revoke) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgRevoke{Granter: m.Sender, Grantee: m.Grantee, MsgTypeUrl: m.TypeURL})
}

func (m Exec) pack(spell func([]byte) []byte) *pb.Any {
	exec := &pb.MsgExec{Grantee: m.Sender}
	for _, msg := range m.Msgs {
		exec.Msgs = append(exec.Msgs, msg.pack(spell))
	}
	return pb.PackMsg(exec)
}

func (m GrantAllowance) pack(func([]byte) []byte) *pb.Any {
	basic := &pb.BasicAllowance{SpendLimit: m.Limit.wire(), Expiration: deadline(m.Expiration)}
	allowance := pb.PackMsg(basic)
	if m.Period != 0 || len(m.PeriodLimit) > 0 {
		allowance = pb.PackMsg(&pb.PeriodicAllowance{
			Basic: basic, Period: pb.NewDuration(m.Period), PeriodSpendLimit: m.PeriodLimit.wire(), PeriodReset: &pb.Timestamp{},
		})
	}
	if len(m.TypeURLs) > 0 {
		allowance = pb.PackMsg(&pb.AllowedMsgAllowance{Allowance: allowance, AllowedMessages: m.TypeURLs})
	}
	return pb.PackMsg(&pb.MsgGrantAllowance{Granter: m.Sender, Grantee: m.Grantee, Allowance: allowance})
}

func (m RevokeAllowance) pack(func([]byte) []byte) *pb.Any {
	return pb.PackMsg(&pb.MsgRevokeAllowance{Granter: m.Sender, Grantee: m.Grantee})
}
