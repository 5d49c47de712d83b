package statesync

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/dittochain/ditto/internal/format/chain"
	"github.com/dittochain/ditto/internal/format/codec"
	"github.com/dittochain/ditto/internal/format/rules"
	"github.com/dittochain/ditto/node/internal/certify"
	"github.com/dittochain/ditto/vm"
)

// A snapshot file is the magic and a version byte, and then records, each behind its length as a
// varint: the certified tip, and the chunks in order. The second version may hold epochs of newer rules.
const (
	fileMagic                 = "ditto snapshot\n"
	firstVersion, fileVersion = 1, 2
)

// WriteFile writes the state that c certifies.
func WriteFile(w io.Writer, c *certify.Certified, snapshot *vm.Snapshot) error {
	version := byte(firstVersion)
	if c.Governance.Current().Rules.Has(rules.SecondFormats) {
		version = fileVersion
	}
	if _, err := w.Write(codec.AppendBytes(append([]byte(fileMagic), version), c.Append(nil))); err != nil {
		return err
	}
	var from chain.Hash
	for {
		chunk, next, done, err := snapshot.Chunk(from)
		if err == nil {
			_, err = w.Write(codec.AppendBytes(nil, chunk))
		}
		if done || err != nil {
			return err
		}
		from = next
	}
}

// ReadFile verifies the head of a snapshot file, and returns it with the source of its chunks.
func ReadFile(file io.Reader, chainID string, key Verifier) (*certify.Certified, Source, error) {
	in := bufio.NewReader(file)
	head := make([]byte, len(fileMagic)+1)
	if _, err := io.ReadFull(in, head); err != nil || string(head[:len(fileMagic)]) != fileMagic {
		return nil, nil, errors.New("it is not a file that 'dittod snapshot export' wrote")
	}
	if version := head[len(fileMagic)]; version < firstVersion || version > fileVersion {
		return nil, nil, fmt.Errorf("it has format version %d and this dittod reads %d: use a newer dittod", version, fileVersion)
	}
	record, err := readRecord(in)
	r := codec.NewReader(record)
	c := certify.ReadCertified(r)
	if err := cmp.Or(err, r.Done(), verify(c, chainID, key)); err != nil {
		return nil, nil, err
	}
	return c, func(_ chain.Hash, add func([]byte) error) error {
		chunk, err := readRecord(in)
		if err != nil {
			return err
		}
		return add(chunk)
	}, nil
}

func readRecord(in *bufio.Reader) ([]byte, error) {
	size, err := binary.ReadUvarint(in)
	if err == nil && size > MaxChunkBytes {
		return nil, errors.New("it is damaged: a record is too long")
	}
	var record []byte
	if err == nil {
		record = make([]byte, size)
		_, err = io.ReadFull(in, record)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("it is cut short")
	}
	return record, err
}
