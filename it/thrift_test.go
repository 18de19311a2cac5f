package it

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// stock is a connection made of the Thrift library alone.
type stock struct {
	thrift.TTransport
	protocol thrift.TProtocol
}

func (c *cluster) dial(address string) stock {
	config := &thrift.TConfiguration{ConnectTimeout: time.Minute, SocketTimeout: time.Minute}
	transport := thrift.NewTFramedTransportConf(thrift.NewTSocketConf(address, config), config)
	must(c.t, transport.Open())
	s := stock{transport, thrift.NewTBinaryProtocolConf(transport, config)}
	c.t.Cleanup(func() { _ = s.Close() })
	hello := api.NewHelloRequest()
	hello.User = rpc.ProcessUser()
	_, err := api.NewSessionClient(s.service("Session")).Hello(c.ctx, hello)
	must(c.t, err)
	return s
}

func (s stock) service(name string) thrift.TClient {
	return thrift.NewTStandardClient(s.protocol, thrift.NewTMultiplexedProtocol(s.protocol, name))
}

func (c *cluster) stockMaster() *api.MasterClient {
	return api.NewMasterClient(c.dial(c.Master.Address).service("Master"))
}

func (c *cluster) stockWorkers(master *api.MasterClient) (ids []int64, clients []*api.WorkerClient) {
	list, err := master.ListWorkers(c.ctx, &api.ListWorkersRequest{})
	must(c.t, err)
	for _, w := range list.Workers {
		ids = append(ids, w.ID)
		clients = append(clients, api.NewWorkerClient(c.dial(fmt.Sprint(w.Address.Host, ":", w.Address.Port)).service("Worker")))
	}
	return ids, clients
}

type thriftDriver struct{}

// put sends pieces that do not start on chunks, and no checksums.
func (thriftDriver) put(c *cluster, path string, data []byte, writeType sdk.WriteType) {
	master := c.stockMaster()
	_, workers := c.stockWorkers(master)
	wireType, err := api.WriteTypeFromString(string(writeType))
	must(c.t, err)
	draft, err := master.Create(c.ctx, &api.CreateRequest{Path: path, WriteType: &wireType, CreateParents: true})
	must(c.t, err)
	complete := &api.CompleteRequest{ContentID: draft.ContentID, Length: int64(len(data))}
	at, offset := 0, int64(0)
	for block := range slices.Chunk(data, int(draft.BlockSize)) {
		var answer *api.WriteResponse
		for piece := range slices.Chunk(block, 500_001) {
			last := offset+int64(len(piece)) == complete.Length
			answer, err = workers[at].WriteBlock(c.ctx, &api.WriteRequest{Grant: draft.Grant, Offset: offset, Data: piece, Last: last})
			must(c.t, err)
			offset += int64(len(piece))
		}
		if complete.Staged = answer.Staged; answer.Replica != nil {
			complete.Replicas = append(complete.Replicas, answer.Replica)
		}
		if !answer.Through {
			at = (at + 1) % len(workers)
		}
	}
	_, err = master.Complete(c.ctx, complete)
	must(c.t, err)
}

func (thriftDriver) get(c *cluster, path string, readType sdk.ReadType) (data []byte) {
	master := c.stockMaster()
	ids, workers := c.stockWorkers(master)
	wireType, err := api.ReadTypeFromString(string(readType))
	must(c.t, err)
	file, err := master.Open(c.ctx, &api.OpenRequest{Path: path})
	must(c.t, err)
	for info := file.Info; int64(len(data)) < info.Length; {
		done := int64(len(data))
		index, offset := int32(done/info.BlockSize), done%info.BlockSize
		worker := workers[0]
		for _, replica := range file.Locations.Replicas {
			if replica.Index == index {
				worker = workers[slices.Index(ids, replica.WorkerID)]
			}
		}
		length := min(700_001, info.BlockSize-offset, info.Length-done)
		answer, err := worker.ReadBlock(c.ctx, &api.ReadRequest{Grant: file.Grant, Index: index, Offset: offset, Length: length, ReadType: wireType})
		must(c.t, err)
		data = append(data, answer.Data...)
	}
	return data
}

func wantKind(t *testing.T, err error, want api.ErrorKind) {
	t.Helper()
	if exception, ok := errors.AsType[*api.VarveException](err); !ok || exception.Kind != want {
		t.Fatalf("got error %v, want an exception of kind %v", err, want)
	}
}

func TestWorkerServesNothingWithoutTheRightGrant(t *testing.T) {
	c := start(t, 1)
	c.write("/file", content(1, 100), sdk.MustCache)
	master := c.stockMaster()
	_, workers := c.stockWorkers(master)
	file, err := master.Open(c.ctx, &api.OpenRequest{Path: "/file"})
	must(t, err)
	draft, err := master.Create(c.ctx, &api.CreateRequest{Path: "/other"})
	must(t, err)
	altered := slices.Clone(file.Grant)
	altered[10]++

	listed, _, err := c.admin.ListWorkers(c.ctx)
	must(t, err)
	socket := func(ctx context.Context) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", listed[0].Address.Socket)
	}
	conn, err := rpc.Endpoint{Dial: socket, User: rpc.ProcessUser(), Timeout: time.Minute}.Connect(c.ctx)
	must(t, err)
	defer conn.Close()
	local := api.NewShortCircuitClient(conn.Service(rpc.ShortCircuitService))
	c.putInUFS("/secret", content(2, 100))
	forged := rpc.NewSigner(nil).Sign(&api.Grant{ContentID: 1, Length: 100, BlockSize: mib, MountID: 1, UfsPath: "/secret", ExpiresMs: math.MaxInt64 / 2})

	_, err = local.Borrow(c.ctx, &api.BorrowRequest{Grant: file.Grant})
	wantError(t, err, fs.ErrPermission)
	for _, grant := range [][]byte{nil, altered, draft.Grant, forged} {
		_, err = local.OpenBlocks(c.ctx, &api.OpenBlocksRequest{Grant: grant, Indexes: []int32{0}, ReadType: api.ReadType_CACHE})
		wantError(t, err, fs.ErrPermission)
		_, err = workers[0].Prefetch(c.ctx, &api.ReadRequest{Grant: grant, ReadType: api.ReadType_CACHE})
		wantKind(t, err, api.ErrorKind_PERMISSION)
		_, err = workers[0].StreamRead(c.ctx, &api.ReadRequest{Grant: grant, Length: 100, ReadType: api.ReadType_CACHE})
		wantKind(t, err, api.ErrorKind_PERMISSION)
		_, err = workers[0].ReadBlock(c.ctx, &api.ReadRequest{Grant: grant, Length: 100, ReadType: api.ReadType_CACHE})
		wantKind(t, err, api.ErrorKind_PERMISSION)
	}
	_, err = workers[0].WriteBlock(c.ctx, &api.WriteRequest{Grant: file.Grant, Data: []byte("x"), Last: true})
	wantKind(t, err, api.ErrorKind_PERMISSION)
	_, err = workers[0].ReadBlock(c.ctx, &api.ReadRequest{Grant: file.Grant, Offset: 50, Length: 51, ReadType: api.ReadType_CACHE})
	wantKind(t, err, api.ErrorKind_INVALID)
	_, err = workers[0].WriteBlock(c.ctx, &api.WriteRequest{Grant: draft.Grant, Data: []byte("x"), Checksums: []byte{1, 2, 3, 4}, Last: true})
	wantKind(t, err, api.ErrorKind_CORRUPT)
}

func TestExpiredGrantsAreRenewed(t *testing.T) {
	c := start(t, 1, "varve.master.grant.lifetime=2s")
	data := content(1, 3*blockSize)
	c.write("/file", data, sdk.MustCache)
	w := c.begun("/slow", data[:blockSize], sdk.MustCache)
	local, remote := c.open("/file"), c.with(overTCP).open("/file")

	master := c.stockMaster()
	_, workers := c.stockWorkers(master)
	later, err := master.Open(c.ctx, &api.OpenRequest{Path: "/file"})
	must(t, err)
	c.eventually("a later grant than theirs has expired", func() error {
		if _, err := workers[0].ReadBlock(c.ctx, &api.ReadRequest{Grant: later.Grant, Length: 1, ReadType: api.ReadType_CACHE}); err != nil {
			wantKind(t, err, api.ErrorKind_GRANT_EXPIRED)
			return nil
		}
		return errors.New("it still works")
	})

	must(t, c.sdk.Rename(c.ctx, "/file", "/moved"))
	for _, file := range []*sdk.File{local, remote} {
		got := make([]byte, len(data))
		_, err = file.ReadAt(got, 0)
		must(t, err)
		same(t, "the open file", got, data)
	}
	_, err = w.Write(data[blockSize:])
	must(t, err, w.Close())
	c.wantFile("/slow", data)
}
