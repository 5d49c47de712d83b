// Package vm takes transactions in and gives results and a state root out. It owns validity, accounts,
// coins and CosmWasm contracts, and behaves as wasmd does; docs/contracts.md lists the differences.
//
// Package internal/format/rules lists what each version of the rules changes, and the modules under
// internal/module hold the messages.
//
// Rules judge a transaction without state, before it is ordered. A VM executes ordered blocks and answers
// queries. What a block leads to depends on the state and the block alone: never on caches, the number of
// workers or the machine.
package vm
