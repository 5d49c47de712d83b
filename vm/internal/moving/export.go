package moving

import (
	"cmp"
	"context"
	"io"
	"math"

	"github.com/dittochain/ditto/internal/format/jsontext"
	"github.com/dittochain/ditto/vm/internal/exec"
	"github.com/dittochain/ditto/vm/internal/kv"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/state"
)

type sink struct{ io.Writer }

func (s sink) Send(piece []byte, _ bool) error {
	_, err := s.Write(piece)
	return err
}

// Export writes a state as `wasmd export` does. Of the origin it takes the chain ids, and the time unless that is
// zero. Grants that had expired by then are left out.
func Export(ctx context.Context, runtime *module.Runtime, view *state.View, origin Origin, out io.Writer) error {
	var layer kv.Layer
	layer.Reset(view)
	header, err := module.ReadHeader(&layer, view.Height())
	if err != nil {
		return err
	} else if !origin.Time.IsZero() {
		header.Time = uint64(origin.Time.UnixNano())
	}
	r := exec.NewRunner(runtime)
	r.Begin(&layer, header)
	r.SetGas(math.MaxUint64)
	earlier, id := origin.ChainIDs[:len(origin.ChainIDs)-1], origin.ChainIDs[len(origin.ChainIDs)-1]
	return jsontext.Send(sink{out}, func(w *jsontext.Writer) {
		w.Raw(`{"app_name":"dittod","genesis_time":`).Time(header.Now()).Raw(`,"chain_id":`).String(id).Raw(`,"initial_height":`).Uint(header.Height + 1)
		w.Raw(",\n" + `"ditto":{"version":`).Int(formatVersion).Raw(`,"prefix":`).String(runtime.Prefix).Raw(`,"fee_denom":`).String(runtime.Denom)
		w.Raw(`,"earlier_chain_ids":`).Value(append([]string{}, earlier...)).Raw("},\n" + `"app_state":{`)
		e, sections := &module.Export{Context: r.Context, Out: w, Stop: ctx}, 0
		for _, m := range runtime.Table.Modules {
			if m.Export != nil {
				w.Comma(sections).Raw("\n").String(m.Name).Raw(":{")
				m.Export(e)
				w.Raw("}")
				sections++
			}
		}
		w.Fail(cmp.Or(r.Err(), ctx.Err())) // before the end, so that a faulty file is cut short
		w.Raw("}}\n")
	})
}
