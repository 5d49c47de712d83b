package rpc

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"

	"github.com/dittochain/ditto/internal/eventquery"
	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/rpc/internal/comet"
)

const (
	defaultPerPage = 30
	maxPerPage     = 100
)

// pageSize cuts a number down to its limit without a word, as CometBFT does.
func (c *call) pageSize(name string) int {
	return int(min(cmp.Or(c.Size(name), defaultPerPage), maxPerPage))
}

// page reads page and per_page.
func (c *call) page() eventquery.Page {
	number, size := c.Uint("page"), c.pageSize("per_page")
	if c.Has("page") && (number == 0 || number > math.MaxInt32) {
		c.Fail("page", "must be from 1 to 2^31-1")
		number = 1
	}
	return eventquery.Page{Skip: int(max(number, 1)-1) * size, Limit: size}
}

// orderedPage also reads order_by.
func (c *call) orderedPage(usualOrder string) eventquery.Page {
	page, order := c.page(), cmp.Or(c.Text("order_by"), usualOrder)
	if page.Descending = order == "desc"; !page.Descending && order != "asc" {
		c.Fail("order_by", `must be "asc" or "desc"`)
	}
	return page
}

func checkPage(page eventquery.Page, total int) error {
	if page.Skip == 0 || page.Skip < total {
		return nil
	}
	return fmt.Errorf("page should be within [1, %d] range, given %d", max(1, (total+page.Limit-1)/page.Limit), page.Skip/page.Limit+1)
}

func pageOf[T any](all []T, page eventquery.Page) []T {
	return all[min(page.Skip, len(all)):min(page.Skip+page.Limit, len(all))]
}

func (s *Server) findTxs(c *call, query *eventquery.Query, page eventquery.Page) (txs iter.Seq2[*chain.TxRecord, error], total int, err error) {
	gate := s.searches
	if query.Plan().Hash != nil { // this is how CosmJS waits for a transaction
		gate = s.reads
	}
	err = gate.run(c.ctx, func(ctx context.Context) (err error) {
		txs, total, err = s.archive.Search(ctx, query, page)
		return err
	})
	return txs, total, err
}

func (s *Server) txSearch(c *call) (result, error) {
	_, query := c.query()
	page := c.orderedPage("asc")
	if err := c.Err(); err != nil {
		return nil, err
	}
	txs, total, err := s.findTxs(c, query, page)
	return func(w *jsontext.Writer) {
		jsontext.WriteList(w.Raw(`{"txs":`), txs, comet.WriteTx)
		w.Raw(`,"total_count":`).Quoted(uint64(total)).Raw("}")
	}, cmp.Or(err, checkPage(page, total))
}

// findBlocks needs no index, since a block has no events: only its height can match.
func (s *Server) findBlocks(ctx context.Context, query *eventquery.Query, page eventquery.Page) (heights []uint64, total int, err error) {
	plan := query.Plan()
	low, high := max(plan.MinHeight, s.archive.Earliest(), 1), min(plan.MaxHeight, s.archive.Latest().Height)
	if low > high || query.FirstTxTag() != "" {
		return nil, 0, nil
	}
	count := int(high - low + 1)
	nth := func(i int) uint64 {
		if page.Descending {
			return high - uint64(i)
		}
		return low + uint64(i)
	}
	if plan.Exact && query.MatchesBlock(eventquery.KindBlock, low) {
		for i := page.Skip; i < min(page.Skip+page.Limit, count); i++ {
			heights = append(heights, nth(i))
		}
		return heights, count, nil
	}
	for i := 0; i < count && ctx.Err() == nil; i++ {
		if query.MatchesBlock(eventquery.KindBlock, nth(i)) {
			if total++; total > page.Skip && len(heights) < page.Limit {
				heights = append(heights, nth(i))
			}
		}
	}
	return heights, total, ctx.Err()
}

func (s *Server) blockSearch(c *call) (result, error) {
	_, query := c.query()
	page := c.orderedPage("desc")
	if err := c.Err(); err != nil {
		return nil, err
	}
	var heights []uint64
	var total int
	err := s.searches.run(c.ctx, func(ctx context.Context) (err error) {
		heights, total, err = s.findBlocks(ctx, query, page)
		return err
	})
	return func(w *jsontext.Writer) {
		w.Raw(`{"blocks":[`)
		for i, height := range heights {
			block, err := s.cometBlock(height)
			if w.Fail(err) {
				return
			}
			block.Write(w.Comma(i))
		}
		w.Raw(`],"total_count":`).Quoted(uint64(total)).Raw("}")
	}, cmp.Or(err, checkPage(page, total))
}
