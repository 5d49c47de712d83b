// Package rules lists what each version of a chain's rules changes.
//
// Whatever alters validity, gas, results or state is a Feature, and code asks Version.Has for it. A
// released version never changes, so that its blocks can be executed again for ever.
package rules

import "fmt"

// Version is a set of rules. An epoch's terms name one, and 0 stands for First.
type Version uint64

// The versions that this program knows.
const (
	First  Version = 1
	Newest Version = 2
)

// Known lists them.
func Known() (versions []Version) {
	for v := First; v <= Newest; v++ {
		versions = append(versions, v)
	}
	return versions
}

// Feature is one change of the rules.
type Feature uint8

// The features, in the order of their versions. The table below describes them.
const (
	Base Feature = iota
	SecondFormats
	TermsInState
	FeePayouts
	Authority
	DenomMetadata
	CapitalAddresses
	EndedEpochBatchesVoid
	TokenFactory
	Multisig
	MultiSend
	FeeGrants
	Authz
	TimeoutTimestamps
	WasmdBoundary
	GRPCQueries
	Capabilities
	ImportedState
	DiscountedWork
	WarmByUse
)

var features = [...]struct {
	since   Version
	summary string
}{
	Base: {1, "accounts, coins and CosmWasm contracts"},

	SecondFormats:         {2, "files of terms, databases and snapshots have format version 2, which the first release refuses"},
	TermsInState:          {2, "the state records the rules version, the authority and the payout addresses"},
	FeePayouts:            {2, "fees are shared among the validators' payout addresses"},
	Authority:             {2, "an authority may call sudo, pin codes, and say who uploads and instantiates"},
	DenomMetadata:         {2, "denominations have metadata, which the authority sets"},
	CapitalAddresses:      {2, "an address may be written in capitals"},
	EndedEpochBatchesVoid: {2, "a batch sealed in an ended epoch is void once the hand-over is over"},
	TokenFactory:          {2, "accounts and contracts may make coins of their own"},
	Multisig:              {2, "an account may need the signatures of several keys"},
	MultiSend:             {2, "one message may send coins to many"},
	FeeGrants:             {2, "a fee may be paid by any signer, or under another account's allowance"},
	Authz:                 {2, "an account may let another send its messages"},
	TimeoutTimestamps:     {2, "a transaction may time out at a time"},
	WasmdBoundary:         {2, "contracts meet the limits and refusals of wasmd: a result may be large, and a key cannot be empty"},
	GRPCQueries:           {2, "contracts may ask gRPC and Stargate queries"},
	Capabilities:          {2, "the terms may declare further capabilities, which a code can then require"},
	ImportedState:         {2, "a genesis may name the state of another chain, and go on from its height"},
	DiscountedWork:        {2, "gas buys contracts more work, so that limits which were chosen for wasmd suffice"},
	WarmByUse:             {2, "the codes that are used most stay warm, and the chain bears some loads of the others"},
}

// OrFirst returns the version that v stands for.
func (v Version) OrFirst() Version { return max(v, First) }

// Has reports whether a feature is in force under v.
func (v Version) Has(f Feature) bool { return v.OrFirst() >= features[f].since }

// Changes describes, for people, what v has that an earlier version lacks.
func (v Version) Changes(from Version) (summaries []string) {
	for f, feature := range features {
		if v.Has(Feature(f)) && !from.Has(Feature(f)) {
			summaries = append(summaries, feature.summary)
		}
	}
	return summaries
}

// UnknownError means that a chain has moved past this program.
type UnknownError struct{ Version Version }

func (e UnknownError) Error() string {
	return fmt.Sprintf("the chain follows rules version %d, and this program knows up to %d: install a release that knows version %[1]d", e.Version, Newest)
}

// Check returns an UnknownError if this program cannot run v.
func (v Version) Check() error {
	if v > Newest {
		return UnknownError{v}
	}
	return nil
}

// CheckAfter refuses a step back, since older rules cannot read what newer ones wrote. The verdict does not
// depend on which versions this program knows.
func (v Version) CheckAfter(previous Version) error {
	if v.OrFirst() < previous.OrFirst() {
		return fmt.Errorf("the rules cannot go back from version %d to %d", previous, v.OrFirst())
	}
	return nil
}
