package admin

import (
	"context"
	"errors"
	"fmt"

	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/epoch"
	"github.com/dittochain/ditto/node/internal/ledger"
	"github.com/dittochain/ditto/node/internal/stores"
)

// Recover has a stopped validator that lost its signing record make a new one at its next start.
func Recover(ctx context.Context, node daemon.Config) error {
	identity := node.Home.PublicKey()
	return withStores(ctx, node, func(_ context.Context, s *stores.Stores) error {
		record, err := s.Ledger.Signing()
		if err != nil {
			return err
		} else if record != nil && identity.Equal(record.Identity) && !record.Recovering {
			return errors.New("this node has its signing record: there is nothing to recover")
		}
		if terms := s.Judge.Current(); terms.IndexOf(identity) >= 0 && !epoch.CanRecover(len(terms.Validators)) {
			return fmt.Errorf("one of %d validators cannot recover: the others must make a quorum without it", len(terms.Validators))
		}
		return s.Ledger.PutSigning(ledger.Signing{Identity: identity, Recovering: true})
	})
}
