package p2p

import (
	"log/slog"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"
)

// complaints logs what is wrong with peers, without letting them fill the log: once a minute for
// each peer, and once a second in all.
type complaints struct {
	log     *slog.Logger
	last    *lru.Cache[string, time.Time]
	limiter *rate.Limiter
}

func newComplaints(log *slog.Logger) *complaints {
	last, _ := lru.New[string, time.Time](256) // fails only for a size below 1
	return &complaints{log: log, last: last, limiter: rate.NewLimiter(1, 16)}
}

func (c *complaints) add(what, peer string, cause error) {
	if last, _ := c.last.Get(what + peer); time.Since(last) < time.Minute || !c.limiter.Allow() {
		return
	}
	c.last.Add(what+peer, time.Now())
	c.log.Warn(what, "peer", peer, "cause", cause)
}
