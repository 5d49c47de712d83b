// Package admin holds the operator's tools, which work on a home beside its node or while it is stopped.
package admin

import (
	"context"
	"errors"

	"github.com/dittochain/ditto/node/internal/daemon"
	"github.com/dittochain/ditto/node/internal/stores"
)

// withStores runs do on the databases of a node that is not running. A fault of the disk ends do's context.
func withStores(ctx context.Context, node daemon.Config, do func(context.Context, *stores.Stores) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	s, err := node.OpenStores(cancel)
	if err != nil {
		return err
	}
	return errors.Join(do(ctx, s), s.Close())
}
