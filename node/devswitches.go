package node

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/dittochain/ditto/internal/devnet"
	"github.com/dittochain/ditto/sdk/client"
	"github.com/dittochain/ditto/sdk/tx"
)

// One press of the explorer's button sends trafficTxs transfers, from the account that people use least.
const (
	trafficTxs     = 200
	trafficGas     = 100_000
	trafficAccount = devnet.Accounts - 1
)

// devSwitches are a development chain's controls, as the explorer of one validator sees them.
type devSwitches struct {
	dev     *Dev
	host    int
	sending sync.Mutex
}

func (s *devSwitches) Switches() (attack bool, running []bool) {
	s.dev.mu.Lock()
	defer s.dev.mu.Unlock()
	for _, v := range s.dev.validators {
		running = append(running, v.node != nil)
	}
	return s.dev.attack.Load(), running
}

func (s *devSwitches) SetAttack(on bool) { s.dev.Attack(on) }

func (s *devSwitches) SetRunning(validator int, running bool) error {
	switch {
	case validator < 0 || validator >= s.dev.Validators():
		return fmt.Errorf("there is no validator %d", validator)
	case running:
		return s.dev.Restart(validator)
	case validator == s.host:
		return errors.New("this validator serves the page, so nothing could start it again: stop another one")
	}
	return s.dev.Stop(validator)
}

func (s *devSwitches) SendTraffic(ctx context.Context) error {
	if !s.sending.TryLock() {
		return errors.New("test traffic is being sent already")
	}
	defer s.sending.Unlock()
	c, err := client.Connect(ctx, s.dev.URL(s.host))
	if err != nil {
		return err
	}
	defer c.Close()
	wallet := c.Wallet(devnet.Key(trafficAccount))
	for i := 0; i < trafficTxs && err == nil; i++ {
		send := tx.Send{Sender: wallet.Address(), To: devnet.Address(trafficAccount - 1), Amount: tx.Coins{tx.NewCoin(1, devnet.Denom)}}
		_, err = wallet.Submit(ctx, tx.Tx{Msgs: []tx.Msg{send}, Gas: trafficGas, Memo: "test traffic"})
	}
	return err
}
