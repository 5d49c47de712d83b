package node

import (
	"log/slog"

	"github.com/dittochain/ditto/node/internal/dev"
	"github.com/dittochain/ditto/node/internal/executor"
)

// DevOptions describe a development chain. The zero value is a temporary one with four validators.
type DevOptions struct {
	// Validators must be 0 or match the chain if Home already holds one.
	Validators int
	// RPC is the first validator's address. The default, and that of the others, is a free port on loopback.
	RPC string
	// Home keeps the chain, laid out as Testnet does it.
	Home string
	// Protocol is ditto, or one that the paper compares it with: jolteon, diembft or vaba.
	Protocol string
	// AttackLeaders starts the chain under attack; see Dev.Attack.
	AttackLeaders bool
	// Capabilities are those that a code may require, beyond the built-in ones.
	Capabilities []string
	// Settings override every validator's config.toml.
	Settings map[string]string
	// Log takes the validators' logs. Nil discards them.
	Log *slog.Logger
	// OnBlock is told of each block that the first validator executes, and OnPrint of what contracts print there.
	OnBlock func(DevBlock)
	OnPrint func(contract, line string)
}

// DevBlock sums up a block.
type DevBlock struct {
	Height      uint64
	Txs, Failed int
	Gas         uint64
	Fallback    bool
}

// Dev is a development chain: real validators in this process, linked over loopback. Its methods
// are safe from many goroutines.
type Dev struct{ chain *dev.Chain }

// StartDev starts a development chain.
func StartDev(options DevOptions) (*Dev, error) {
	inner := dev.Options{
		Validators: options.Validators, RPC: options.RPC, Home: options.Home, Protocol: options.Protocol,
		Capabilities:  options.Capabilities,
		AttackLeaders: options.AttackLeaders, Settings: options.Settings, Log: options.Log, OnPrint: options.OnPrint,
	}
	if options.OnBlock != nil {
		inner.OnBlock = func(done *executor.Done) { options.OnBlock(sumUp(done)) }
	}
	chain, err := dev.Start(inner)
	if err != nil {
		return nil, err
	}
	return &Dev{chain}, nil
}

func sumUp(done *executor.Done) DevBlock {
	block := DevBlock{Height: done.Tip.Height, Txs: done.Tip.TxCount, Fallback: done.Tip.Fallback}
	for _, result := range done.Block.Results {
		if block.Gas += result.GasUsed; result.Code != 0 {
			block.Failed++
		}
	}
	return block
}

// Validators returns the number of validators.
func (d *Dev) Validators() int { return d.chain.Validators() }

// URL returns the RPC address of validator i, which stays the same across restarts.
func (d *Dev) URL(i int) string { return d.chain.URL(i) }

// Attack holds back every steady-state proposal past the timeout, or stops doing so.
func (d *Dev) Attack(on bool) { d.chain.Attack(on) }

// Stop stops validator i, if it runs.
func (d *Dev) Stop(i int) error { return d.chain.Stop(i) }

// Restart starts validator i, if it is stopped.
func (d *Dev) Restart(i int) error { return d.chain.Restart(i) }

// Failed delivers the reason if a validator stops by itself.
func (d *Dev) Failed() <-chan error { return d.chain.Failed() }

// Close stops the chain, and deletes it if it is temporary.
func (d *Dev) Close() error { return d.chain.Close() }
