package codec

import (
	"bytes"
	"context"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/thrift/api"
)

// The shortcuts must accept, refuse and write exactly what the library does.
func FuzzAgreesWithTheLibrary(f *testing.F) {
	seed := Append(nil, &api.OpenResponse{
		Info: &api.FileInfo{FileID: -1, Path: "/é", Mode: 0o644, Completed: true}, Grant: []byte{1, 2},
		Locations: &api.Locations{Replicas: []*api.Replica{{Index: 3, Tier: "MEM"}}},
	})
	for n := range len(seed) + 1 {
		f.Add(seed[:n])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		ours, theirs, transport := new(api.OpenResponse), new(api.OpenResponse), thrift.NewTMemoryBuffer()
		transport.Write(data)
		library := thrift.NewTBinaryProtocolConf(transport, &thrift.TConfiguration{MaxContainerSize: MaxItems})
		ourErr, theirErr := Decode(data, ours), theirs.Read(context.Background(), library)
		if (ourErr == nil) != (theirErr == nil) {
			t.Fatalf("we say %v, and the library %v", ourErr, theirErr)
		}
		if ourErr != nil || ours.Info == nil || ours.Locations == nil {
			return
		}
		transport.Reset()
		if err := theirs.Write(context.Background(), library); err != nil || !bytes.Equal(Append(nil, ours), transport.Bytes()) {
			t.Fatalf("we have %v, and the library %v (%v)", ours, theirs, err)
		}
	})
}
