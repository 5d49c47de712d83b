// Package trust tests, on whole networks, what spares users from trusting one party: the key ceremony
// and the light client.
package trust
