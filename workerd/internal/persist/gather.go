// Package persist copies a file's blocks to the under-store, from this worker's
// cache and from its peers. Every byte is verified on the way. Its types are
// safe for concurrent use.
package persist

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/buffers"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/tiered"
)

// patience covers a block that its worker has not reported yet, or a restart.
var patience = backoff.Policy{Base: 10 * time.Millisecond, Max: time.Second, For: 15 * time.Second}

// A Gatherer reads contents wherever in the cluster their blocks are.
type Gatherer struct {
	Store   *tiered.Store
	Cluster *rpc.Client
	Snappy  bool
}

// Copy writes the bytes of a content, as far as file goes, in order.
func (g *Gatherer) Copy(ctx context.Context, to io.Writer, contentID int64, file layout.Layout) error {
	c := &copying{Gatherer: g, ctx: ctx, to: to, buf: buffers.Get(buffers.Size), readType: api.ReadType_NO_CACHE}
	defer buffers.Put(c.buf)
	for index := range int32(file.Blocks()) {
		c.id, c.length, c.done = tiered.BlockID{Content: contentID, Index: index}, file.BlockLength(index), 0
		for attempts := (backoff.Attempts{Policy: patience}); ; {
			err := c.fromAnywhere()
			if err == nil {
				break
			}
			if c.writeErr != nil {
				return c.writeErr
			}
			if errors.Is(err, errs.LeaseLost) || !attempts.Wait(ctx) {
				return fmt.Errorf("read block %d: %w", index, err)
			}
			c.located = nil
		}
	}
	return nil
}

// Fetch writes one block from the peers that from names, and tries each once. With
// Cache, a peer that is still getting the block from the under-store shares that.
func (g *Gatherer) Fetch(ctx context.Context, to io.Writer, id tiered.BlockID, length int64, from *api.LocateResponse, readType api.ReadType) error {
	c := &copying{Gatherer: g, ctx: ctx, to: to, buf: buffers.Get(buffers.Size), located: from, readType: readType, id: id, length: length}
	defer buffers.Put(c.buf)
	return c.fromPeers()
}

// copying is a Copy under way. A block that fails in one place goes on from
// another, at the byte where it stopped.
type copying struct {
	*Gatherer
	ctx      context.Context
	to       io.Writer
	buf      []byte
	writeErr error
	located  *api.LocateResponse
	readType api.ReadType

	id           tiered.BlockID
	length, done int64
	suspect      bool // a peer sent bad bytes
}

func (c *copying) fromAnywhere() error {
	lease, err := c.Store.Lease(c.id)
	if err == nil {
		err = c.drain(io.NewSectionReader(lease, c.done, c.length-c.done))
		lease.Close()
	}
	if err == nil || c.writeErr != nil {
		return err
	}
	if c.located == nil || c.id.Index >= c.located.Locations.Limit {
		if c.located, err = c.Cluster.Fleet().Locate(c.ctx, &api.LocateRequest{ContentID: c.id.Content, FirstBlock: c.id.Index}); err != nil {
			return err
		}
	}
	return c.fromPeers()
}

func (c *copying) fromPeers() error {
	workers, err := c.Cluster.Workers(c.ctx, c.located.Locations.WorkersVersion)
	if err != nil {
		return err
	}
	err = errs.New(errs.Lost, "no worker has it")
	for _, replica := range c.located.Locations.Replicas {
		if replica.Index != c.id.Index {
			continue
		}
		if at := slices.IndexFunc(workers, func(w *rpc.Worker) bool { return w.ID == replica.WorkerID }); at >= 0 {
			if err = c.fromPeer(workers[at]); err == nil || c.writeErr != nil {
				return err
			}
			c.suspect = c.suspect || errors.Is(err, errs.Corrupt)
		}
	}
	return err
}

func (c *copying) fromPeer(peer *rpc.Worker) error {
	stream, err := peer.Pool.ReadBlock(c.ctx, &api.ReadRequest{
		Grant: c.located.Grant, Index: c.id.Index, Offset: c.done, Length: c.length - c.done,
		ReadType: c.readType, Snappy: c.Snappy, Verify: c.suspect,
	}, c.length)
	if err != nil {
		return err
	}
	defer stream.Close()
	return c.drain(stream)
}

func (c *copying) drain(from io.Reader) error {
	for c.done < c.length {
		piece := c.buf[:min(int64(len(c.buf)), c.length-c.done)]
		if _, err := io.ReadFull(from, piece); err != nil {
			return err
		}
		if c.writeErr = c.ctx.Err(); c.writeErr == nil {
			_, c.writeErr = c.to.Write(piece)
		}
		if c.writeErr != nil {
			return c.writeErr
		}
		c.done += int64(len(piece))
	}
	return nil
}
