package rpc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// electionSleep is the longest sleep while a master says that it does not lead:
	// then one soon will.
	electionSleep = 100 * time.Millisecond
	// suspicion is how long a call waits before the client asks whether another master
	// leads. One that is paused or cut off gives no other sign.
	suspicion = 500 * time.Millisecond
)

// leaderCaller repeats a call until a leader answers it. Every call of a master
// can be repeated: it changes nothing, is idempotent, or has a request id.
type leaderCaller struct {
	*Client
	service string
}

func (c *leaderCaller) Call(ctx context.Context, method string, args, result thrift.TStruct) (thrift.ResponseMeta, error) {
	call := func(ctx context.Context, conn *Conn) error {
		return conn.call(ctx, c.service, method, args, result, nil)
	}
	attempts := backoff.Attempts{Policy: c.retry}
	for {
		electing, err := c.tryEach(ctx, call)
		if errs.KindOf(err) == errs.Pending { // the master has done the waiting
			attempts = backoff.Attempts{Policy: c.retry}
			continue
		}
		if errs.KindOf(err) != errs.Unavailable {
			return thrift.ResponseMeta{}, err
		}
		if attempts.Policy = c.retry; electing {
			attempts.Max = min(attempts.Max, electionSleep)
		}
		if !attempts.Wait(ctx) {
			if ctx.Err() != nil {
				err = fmt.Errorf("%w (%w)", ctx.Err(), err)
			}
			return thrift.ResponseMeta{}, err
		}
	}
}

// tryEach goes round the masters until the leader has answered. If none did, it also
// reports whether an election may be under way.
func (c *Client) tryEach(ctx context.Context, call func(context.Context, *Conn) error) (electing bool, _ error) {
	var failures []error
	kind, first := errs.Kind(0), int(c.leader.Load())
	for i := range c.masters {
		at := (first + i) % len(c.masters)
		answered, err := c.try(ctx, at, call)
		switch {
		case ctx.Err() != nil && err != nil && errs.KindOf(err) != errs.Unavailable:
			return false, err
		case errs.KindOf(err) == errs.NotLeader:
			electing, err = true, errs.New(errs.Unavailable, "%s: %v", c.masters[at].endpoint.Address, err)
		case answered:
			if at != first {
				c.leader.Store(int32(at))
			}
			return false, err
		}
		// A master that refuses the connection itself may be the only one set up so.
		if failures = append(failures, err); kind != errs.Unavailable {
			kind = errs.KindOf(err)
		}
		if int(c.leader.Load()) != first {
			return true, errs.New(errs.Unavailable, "%v", err)
		}
	}
	if kind != errs.Unavailable {
		return false, failures[0]
	}
	return electing, errs.New(kind, "%s", strings.ReplaceAll(errors.Join(failures...).Error(), "\n", "; "))
}

// try makes a call of one master, and reports whether that has answered it.
func (c *Client) try(ctx context.Context, at int, call func(context.Context, *Conn) error) (answered bool, err error) {
	pool, watched := c.masters[at], ctx
	if len(c.masters) > 1 {
		var giveUp context.CancelFunc
		watched, giveUp = context.WithCancel(ctx)
		defer giveUp()
		defer time.AfterFunc(suspicion, func() { c.suspect(watched, at, giveUp) }).Stop()
	}
	conn, err := pool.Take(watched, func(conn *Conn) error {
		err := call(watched, conn)
		answered = err == nil || !conn.Broken()
		return err
	})
	if err == nil {
		pool.Put(conn)
	} else if !answered && watched.Err() != nil && ctx.Err() == nil {
		err = errs.New(errs.Unavailable, "%s does not answer", pool.endpoint.Address)
	}
	return answered, err
}

// suspect gives up on a call once another master is found to lead.
func (c *Client) suspect(call context.Context, at int, giveUp func()) {
	for ok := true; ok; ok = backoff.Sleep(call, electionSleep) {
		found, _, _ := c.search.Do("", func() (any, error) { return c.whoLeads(), nil })
		// The same master may be listed under two names.
		if leads := found.([]bool); leads[at] {
			backoff.Sleep(call, suspicion)
		} else if other := slices.Index(leads, true); other >= 0 {
			c.leader.Store(int32(other))
			giveUp()
		}
	}
}

// whoLeads asks all masters at once.
func (c *Client) whoLeads() []bool {
	ctx, cancel := context.WithTimeout(context.Background(), suspicion)
	defer cancel()
	leads := make([]bool, len(c.masters))
	var asking sync.WaitGroup
	for at, pool := range c.masters {
		asking.Go(func() {
			conn, err := pool.Take(ctx, func(conn *Conn) error {
				_, err := api.NewMasterClient(conn.Service(MasterService)).Describe(ctx, &api.DescribeRequest{})
				return err
			})
			if leads[at] = err == nil; err == nil {
				pool.Put(conn)
			}
		})
	}
	asking.Wait()
	return leads
}
