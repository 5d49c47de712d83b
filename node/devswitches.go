package node

import (
	"context"
	"errors"
	"fmt"
	"sync"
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
	return sendTraffic(ctx, s.dev.URL(s.host))
}
