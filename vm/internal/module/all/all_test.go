package all

import (
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/dittochain/ditto/internal/format/pb"
)

// A query reaches REST and gRPC through its declaration in a service.
func TestEveryQueryIsDeclaredInAService(t *testing.T) {
	declared := map[string]bool{}
	protoregistry.GlobalFiles.RangeFiles(func(file protoreflect.FileDescriptor) bool {
		for i := range file.Services().Len() {
			service := file.Services().Get(i)
			name := proto.GetExtension(service.Options(), pb.E_PublicServiceName).(string)
			for j := range service.Methods().Len() {
				declared["/"+name+"/"+string(service.Methods().Get(j).Name())] = true
			}
		}
		return true
	})
	for _, m := range Table.Modules {
		for path := range m.Queries {
			if !declared[path] {
				t.Errorf("%s is in no service under proto/", path)
			}
		}
	}
}
