package frozen

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/dittochain/ditto/internal/format/pb"
)

// wantFit fails if a message for clients has lost or changed a field that contracts rely on.
func wantFit(t *testing.T, s *Shape, d protoreflect.MessageDescriptor) {
	t.Helper()
	for _, f := range s.fields {
		declared := d.Fields().ByNumber(protoreflect.FieldNumber(f.tag))
		kind := strings.NewReplacer("hex", "bytes", "json", "bytes").Replace(f.name)
		if f.message {
			kind = "message"
		} else if f.values != nil {
			kind = "enum"
		}
		if declared == nil || string(declared.Name()) != f.key || declared.IsList() != f.list || declared.Kind().String() != kind {
			t.Errorf("%s has no field like %s of %s", d.Name(), f.key, s.name)
		} else if f.message {
			wantFit(t, f.Shape, declared.Message())
		}
	}
}

func TestShapesFitTheMessagesForClients(t *testing.T) {
	fitted := 0
	protoregistry.GlobalFiles.RangeFiles(func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			service := file.Services().Get(i)
			for j := range service.Methods().Len() {
				method := service.Methods().Get(j)
				if q, known := Find("/" + proto.GetExtension(service.Options(), pb.E_PublicServiceName).(string) + "/" + string(method.Name())); known {
					wantFit(t, q.Request, method.Input())
					wantFit(t, q.Response, method.Output())
					fitted++
				}
			}
		}
		return true
	})
	if fitted != len(queries) {
		t.Errorf("services declare %d of %d paths", fitted, len(queries))
	}
	held := map[string]pb.Message{
		pb.TypeBaseAccount: new(pb.BaseAccount), pb.TypeModuleAccount: new(pb.ModuleAccount), pb.TypePubKey: new(pb.PubKey), pb.TypeMultisig: new(pb.LegacyAminoPubKey),
	}
	for _, url := range pb.PartURLs() {
		held[url] = pb.New(url)
	}
	for url, m := range held {
		if s := packed([]byte(url)); s == nil {
			t.Errorf("%s has no shape", url)
		} else {
			wantFit(t, s, m.ProtoReflect().Descriptor())
		}
	}
}

func TestALaterFieldReachesNoContract(t *testing.T) {
	answer := func(later []byte) []byte {
		key := &pb.Any{TypeUrl: pb.TypePubKey, Value: append(pb.Marshal(&pb.PubKey{Key: []byte{1}}), later...)}
		account := &pb.Any{TypeUrl: pb.TypeBaseAccount, Value: append(pb.Marshal(&pb.BaseAccount{Address: "a", PubKey: key}), later...)}
		return append(pb.Marshal(&pb.QueryAccountResponse{Account: account}), later...)
	}
	cut, ok := queries[pb.PathAccount].Response.Cut(answer(protowire.AppendString(protowire.AppendTag(nil, 15, protowire.BytesType), "new")))
	if !ok || !bytes.Equal(cut, answer(nil)) {
		t.Errorf("got %q", cut)
	}
}

func TestTimesHaveThreeSixOrNineDigits(t *testing.T) {
	for nanos, digits := range map[int32]string{0: "", 5e8: ".500", 1e3: ".000001", 10: ".000000010"} {
		encoded := pb.Marshal(&pb.Timestamp{Seconds: 61, Nanos: nanos})
		got := shapes["Duration"].AppendJSON(shapes["Timestamp"].AppendJSON(nil, encoded), encoded)
		if want := `"1970-01-01T00:01:01` + digits + `Z""61` + digits + `s"`; string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// Whatever Cut lets through, the generated code reads, and it has JSON.
func FuzzCut(f *testing.F) {
	f.Add(pb.Marshal(&pb.QueryGrantsRequest{Granter: "a", Pagination: &pb.PageRequest{Key: []byte{1}, Limit: 300, Reverse: true}}))
	f.Add([]byte("\x0b\x0c\x22\x02\x1a\x00"))
	s := queries[pb.PathGrants].Request
	f.Fuzz(func(t *testing.T, request []byte) {
		cut, ok := s.Cut(request)
		if !ok {
			return
		}
		var read pb.QueryGrantsRequest
		again, _ := s.Cut(cut)
		if err := read.UnmarshalVT(cut); err != nil || len(read.ProtoReflect().GetUnknown()) > 0 || !bytes.Equal(again, cut) || !json.Valid(s.AppendJSON(nil, cut)) {
			t.Errorf("%q became %q: %v", request, cut, err)
		}
	})
}
