package txfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/dittochain/ditto/internal/format/cosmos"
	"github.com/dittochain/ditto/internal/format/pb"
	"github.com/dittochain/ditto/internal/format/schema"
)

// Signature is one key's signature of a transaction.
type Signature struct {
	PublicKey []byte
	Sequence  uint64
	Amino     bool
	Bytes     []byte
}

// signatureList is a file of signatures as wasmd spells it.
type signatureList struct {
	Signatures []accountSignature `json:"signatures"`
}

type accountSignature struct {
	PublicKey json.RawMessage `json:"public_key"`
	Data      signatureData   `json:"data"`
	Sequence  json.RawMessage `json:"sequence"`
}

type signatureData struct {
	Single *singleData `json:"single,omitempty"`
	Multi  *multiData  `json:"multi,omitempty"`
}

type singleData struct {
	Mode      string `json:"mode"`
	Signature []byte `json:"signature"`
}

type multiData struct {
	Bitarray   json.RawMessage `json:"bitarray"`
	Signatures []signatureData `json:"signatures"`
}

var (
	modeDirect = pb.SignMode_SIGN_MODE_DIRECT.String()
	modeAmino  = pb.SignMode_SIGN_MODE_LEGACY_AMINO_JSON.String()
)

func isAmino(mode string) (bool, error) {
	if mode != modeDirect && mode != modeAmino {
		return false, fmt.Errorf("the sign mode %+.40q is neither direct nor amino JSON", mode)
	}
	return mode == modeAmino, nil
}

func (s Signature) data() signatureData {
	if s.Amino {
		return signatureData{Single: &singleData{modeAmino, s.Bytes}}
	}
	return signatureData{Single: &singleData{modeDirect, s.Bytes}}
}

func quoted(n uint64) []byte { return []byte(`"` + strconv.FormatUint(n, 10) + `"`) }

// JSON returns what ReadSignatures and `wasmd tx multisign` take.
func (s Signature) JSON() []byte {
	text, _ := json.Marshal(signatureList{[]accountSignature{{jsonOf(schema.PackKey(s.PublicKey)), s.data(), quoted(s.Sequence)}}}) // it always encodes
	return text
}

// SignaturesJSON returns the file's signatures alone, as wasmd's `--signature-only` does.
func (f *File) SignaturesJSON() ([]byte, error) {
	var all signatureList
	for i, info := range f.tx.AuthInfo.SignerInfos {
		signatures, err := signaturesOf(info, f.tx.Signatures[i])
		if err != nil {
			return nil, err
		}
		data := signatures[0].data()
		if modes := new(pb.ModeInfoMulti); info.PublicKey.TypeUrl == pb.TypeMultisig && modes.UnmarshalVT(info.ModeInfo.Multi) == nil {
			data = signatureData{Multi: &multiData{Bitarray: jsonOf(modes.Bitarray)}}
			for _, s := range signatures {
				data.Multi.Signatures = append(data.Multi.Signatures, s.data())
			}
		}
		all.Signatures = append(all.Signatures, accountSignature{jsonOf(info.PublicKey), data, quoted(info.Sequence)})
	}
	return json.Marshal(all)
}

// ReadSignatures reads the signatures of single keys from one list or more, which follow each other.
func ReadSignatures(text []byte) ([]Signature, error) {
	lists, err := readDocuments(text, func(document []byte) (signatures []Signature, err error) {
		var list signatureList
		if json.Unmarshal(document, &list) != nil || len(list.Signatures) == 0 {
			return nil, errors.New("it is no list of signatures, such as 'tx sign --multisig' prints")
		}
		signatures = make([]Signature, len(list.Signatures))
		for i := 0; i < len(signatures) && err == nil; i++ {
			signatures[i], err = list.Signatures[i].read()
		}
		return signatures, err
	})
	return slices.Concat(lists...), err
}

func (a accountSignature) read() (s Signature, err error) {
	if s.PublicKey, err = cosmos.ReadKey(a.PublicKey); err != nil {
		return s, fmt.Errorf("public_key: %w", err)
	} else if a.Data.Single == nil || len(s.PublicKey) != schema.KeyBytes {
		return s, errors.New("it is not the signature of a single key, and a multisig account cannot be within another")
	}
	sequence := json.Number("0")
	if len(a.Sequence) > 0 {
		err = json.Unmarshal(a.Sequence, &sequence)
	}
	if err == nil {
		s.Sequence, err = strconv.ParseUint(string(sequence), 10, 64)
	}
	if err != nil {
		return s, fmt.Errorf("the sequence %+.40q is not a whole number", a.Sequence)
	}
	s.Bytes = a.Data.Single.Signature
	s.Amino, err = isAmino(a.Data.Single.Mode)
	return s, err
}
