package moving

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/vm/internal/module"
	"github.com/dittochain/ditto/vm/internal/state"
)

// A state file is what an import yields, and what a genesis names by its SHA-256. Unlike the export, it means the same
// to every release. It is the magic and a version byte, and then pieces, each behind its length as a varint: the
// head, every key and its value in order, and an empty key.
const stateMagic, stateVersion = "ditto genesis state\n", 1

// StateHead is what the layout of a state depends on, and its height.
type StateHead struct {
	Rules         rules.Version
	Prefix, Denom string
	Height        uint64
}

func (h StateHead) encode() []byte {
	return codec.AppendUint(codec.AppendBytes(codec.AppendBytes(codec.AppendUint(nil, uint64(h.Rules)), h.Prefix), h.Denom), h.Height)
}

func (h StateHead) String() string {
	return fmt.Sprintf("rules version %d, the prefix %q, the denom %q and the initial height %d", h.Rules, h.Prefix, h.Denom, h.Height+1)
}

func writeState(out io.Writer, head StateHead, view *state.View, progress func(bytes int64) error) error {
	w := bufio.NewWriterSize(out, 1<<20)
	_, err := w.Write(codec.AppendBytes(append([]byte(stateMagic), stateVersion), head.encode()))
	it := view.Iterate(nil, []byte(module.ScratchKeys), false)
	defer it.Close()
	for done := int64(0); err == nil && it.Next(); {
		done += int64(len(it.Key()) + len(it.Value()))
		if _, err = w.Write(codec.AppendBytes(codec.AppendBytes(w.AvailableBuffer(), it.Key()), it.Value())); err == nil {
			err = progress(done)
		}
	}
	if err := errors.Join(err, view.Err()); err != nil {
		return err
	}
	_ = w.WriteByte(0) // Flush gives its fault
	return w.Flush()
}

var errOtherState = errors.New("it is damaged, cut short or of another chain: its SHA-256 is not the one in the genesis")

// ReadState fills a draft from a state file, which must have this hash and this head.
func ReadState(file io.Reader, hash chain.Hash, want StateHead, draft *state.Draft) error {
	sum := sha256.New()
	in := bufio.NewReaderSize(io.TeeReader(file, sum), 1<<20)
	err := readPieces(in, want, draft)
	if _, readErr := io.Copy(io.Discard, in); readErr != nil {
		return readErr
	} else if !bytes.Equal(sum.Sum(nil), hash[:]) {
		return errOtherState
	}
	return err
}

func readPieces(in *bufio.Reader, want StateHead, draft *state.Draft) error {
	start := make([]byte, len(stateMagic)+1)
	if _, err := io.ReadFull(in, start); err != nil || string(start[:len(stateMagic)]) != stateMagic {
		return errors.New("it is no state file")
	} else if version := start[len(stateMagic)]; version != stateVersion {
		return fmt.Errorf("it has format version %d and this dittod reads %d: use a newer dittod", version, stateVersion)
	}
	encoded, err := readPiece(in, state.MaxKeyBytes)
	r := codec.NewReader(encoded)
	head := StateHead{rules.Version(r.Uint()), r.Text(len(encoded)), r.Text(len(encoded)), r.Uint()}
	if err := errors.Join(err, r.Done()); err != nil {
		return err
	} else if head != want {
		return fmt.Errorf("it was imported for %v, but the genesis has %v", head, want)
	}
	var changes []state.Change
	for weight := 0; ; {
		var c state.Change
		if c.Key, err = readPiece(in, state.MaxKeyBytes); err != nil {
			return err
		} else if len(c.Key) == 0 {
			return draft.Write(changes)
		} else if c.Value, err = readPiece(in, state.MaxValueBytes); err != nil {
			return err
		}
		if changes, weight = append(changes, c), weight+len(c.Key)+len(c.Value)+stepBytes/8; weight >= flushBytes/2 {
			if err := draft.Write(changes); err != nil {
				return err
			}
			changes, weight = nil, 0
		}
	}
}

func readPiece(in *bufio.Reader, maxBytes uint64) ([]byte, error) {
	size, err := binary.ReadUvarint(in)
	if err != nil {
		return nil, err
	} else if size > maxBytes {
		return nil, errors.New("a key or a value is too long")
	}
	piece := make([]byte, size)
	_, err = io.ReadFull(in, piece)
	return piece, err
}
