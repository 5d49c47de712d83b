package dev

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

// switches are a development chain's controls, as the explorer of one validator sees them.
type switches struct {
	chain   *Chain
	host    int
	sending sync.Mutex
}

func (s *switches) Switches() (attack bool, running []bool) {
	s.chain.mu.Lock()
	defer s.chain.mu.Unlock()
	for i := range s.chain.validators {
		running = append(running, s.chain.validators[i].node != nil)
	}
	return s.chain.attack.Load(), running
}

func (s *switches) SetAttack(on bool) { s.chain.Attack(on) }

func (s *switches) SetRunning(validator int, running bool) error {
	switch {
	case validator < 0 || validator >= s.chain.Validators():
		return fmt.Errorf("there is no validator %d", validator)
	case running:
		return s.chain.Restart(validator)
	case validator == s.host:
		return errors.New("this validator serves the page, so nothing could start it again: stop another one")
	}
	return s.chain.Stop(validator)
}

func (s *switches) SendTraffic(ctx context.Context) error {
	if !s.sending.TryLock() {
		return errors.New("test traffic is being sent already")
	}
	defer s.sending.Unlock()
	return sendTraffic(ctx, s.chain.URL(s.host), s.chain.denom)
}
