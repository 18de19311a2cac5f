package shortcircuit

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// touchPeriod is how often a client that holds leases tells the worker which
	// it uses, and so how soon it hears of a recall.
	touchPeriod = 200 * time.Millisecond
	// channels is how many calls for descriptors can be under way at once.
	channels = 4
)

// A Client is the client's end, for one worker.
type Client struct {
	pool     *rpc.Pool
	channels chan *channel // the free ones
	all      [channels]channel

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
}

// A channel is a connection that holds leases. It is never given up for a
// caller's sake, since that would end the leases of all.
type channel struct {
	client   *Client
	endpoint rpc.Endpoint
	read     atomic.Int64 // bytes that the worker has not heard of

	mu     sync.Mutex
	conn   *rpc.Conn
	blocks map[int64]*Block // by lease id, on conn
}

// NewClient returns a client that connects as it needs to.
func NewClient(worker *api.WorkerAddress, user string, timeout time.Duration) *Client {
	endpoint := rpc.Endpoint{Address: "the socket of worker " + rpc.HostPort(worker), Dial: dialer(worker), User: user, Timeout: timeout}
	c := &Client{pool: rpc.NewPool(endpoint), channels: make(chan *channel, channels)}
	c.ctx, c.stop = context.WithCancel(context.Background())
	for i := range c.all {
		c.all[i] = channel{client: c, endpoint: endpoint}
		c.channels <- &c.all[i]
	}
	c.running.Go(func() {
		for backoff.Sleep(c.ctx, touchPeriod) {
			for i := range c.all {
				c.all[i].touch()
			}
		}
	})
	return c
}

// Pool returns connections to the socket, for writers.
func (c *Client) Pool() *rpc.Pool { return c.pool }

// Close closes every connection and every block.
func (c *Client) Close() {
	c.stop()
	c.running.Wait()
	c.pool.Close()
	for i := range c.all {
		ch := &c.all[i]
		ch.mu.Lock()
		ch.disconnect()
		ch.mu.Unlock()
	}
}

// Open gets the descriptor of one block of the given length. If the worker does
// not have the whole block, the error is BlockMissing.
func (c *Client) Open(ctx context.Context, request *api.OpenBlocksRequest, length int64) (*Block, error) {
	var ch *channel
	select {
	case ch = <-c.channels:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	open := func() (*Block, error) {
		defer func() { c.channels <- ch }()
		return ch.open(request, length)
	}
	if ctx.Done() == nil {
		return open()
	}
	type result struct {
		block *Block
		err   error
	}
	done := make(chan result)
	go func() { // which the client's Close or the timeout ends
		block, err := open()
		select {
		case done <- result{block, err}:
		case <-ctx.Done():
			if block != nil {
				block.Close()
			}
		}
	}()
	select {
	case r := <-done:
		return r.block, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (ch *channel) service() *api.ShortCircuitClient {
	return api.NewShortCircuitClient(ch.conn.Service(rpc.ShortCircuitService))
}

func (ch *channel) open(request *api.OpenBlocksRequest, length int64) (_ *Block, err error) {
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if ch.conn == nil {
		if ch.conn, err = ch.endpoint.Connect(ch.client.ctx); err != nil {
			return nil, err
		}
		ch.blocks = map[int64]*Block{}
	}
	response, err := ch.service().OpenBlocks(ch.client.ctx, request)
	files := ch.conn.Socket().(*clientSocket).take()
	if err == nil && len(response.Blocks) != 1 {
		err = errs.BlockMissing
	}
	if err != nil {
		closeAll(files)
		ch.check()
		return nil, err
	}
	opened := response.Blocks[0]
	b := newBlock(ch, opened, files, length)
	if b == nil {
		closeAll(files)
		ch.release(opened.LeaseID)
		return nil, errs.New(errs.Unavailable, "the block's descriptors did not arrive; is the process out of them?")
	}
	ch.blocks[b.leaseID] = b
	return b, nil
}

// The methods below, but for touch, need the mutex.

func (ch *channel) release(leaseIDs ...int64) {
	_ = ch.service().Release(ch.client.ctx, &api.ReleaseRequest{LeaseIDs: leaseIDs, BytesRead: new(ch.read.Swap(0))}) // disconnecting releases too
	ch.check()
}

func (ch *channel) check() {
	if ch.conn.Broken() {
		ch.disconnect()
	}
}

// disconnect closes the blocks too, whose space the worker no longer counts.
func (ch *channel) disconnect() {
	if ch.conn != nil {
		ch.conn.Close()
	}
	for _, b := range ch.blocks {
		closeAll(b.files)
	}
	ch.conn, ch.blocks = nil, nil
}

// touch reports the blocks that were read, and gives back recalled ones that were not.
func (ch *channel) touch() {
	ch.mu.Lock()
	defer ch.mu.Unlock()
	if len(ch.blocks) == 0 {
		return
	}
	request, used := &api.TouchRequest{BytesRead: new(ch.read.Swap(0))}, map[int64]bool{}
	for id, b := range ch.blocks {
		if b.used.Swap(false) {
			request.LeaseIDs, used[id] = append(request.LeaseIDs, id), true
		}
	}
	response, err := ch.service().Touch(ch.client.ctx, request)
	if err != nil {
		ch.check()
		return
	}
	var idle []int64
	for _, id := range response.Recalled {
		if b := ch.blocks[id]; b != nil && !used[id] {
			closeAll(b.files)
			delete(ch.blocks, id)
			idle = append(idle, id)
		}
	}
	if idle != nil {
		ch.release(idle...)
	}
}
