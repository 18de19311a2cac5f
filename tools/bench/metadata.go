package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const (
	clients   = 32
	statFiles = 100_000
)

// together runs op in a loop on each of some clients, for one period.
func (r *rig) together(count int, op func(client int) error) measure {
	return func() (float64, error) {
		var done atomic.Int64
		var over atomic.Bool
		var group errgroup.Group
		start := time.Now()
		defer time.AfterFunc(r.period, func() { over.Store(true) }).Stop()
		for client := range count {
			group.Go(func() (err error) {
				ops := int64(0)
				for ; err == nil && !over.Load(); ops++ {
					err = op(client)
				}
				done.Add(ops)
				return err
			})
		}
		err := group.Wait()
		return float64(done.Load()) / time.Since(start).Seconds(), err
	}
}

func (r *rig) connectAll() (all []*sdk.Client, err error) {
	all = make([]*sdk.Client, clients)
	for i := range all {
		if all[i], err = r.connect(nil); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// pathOf spreads files over directories of a thousand.
func pathOf(n int64) string { return fmt.Sprintf("/files/d%05d/part-%07d", n/1000, n) }

// fillFiles writes files that have the same bytes, with all the clients.
func (r *rig) fillFiles(all []*sdk.Client, paths []string, data []byte) error {
	var group errgroup.Group
	for i, client := range all {
		group.Go(func() (err error) {
			for n := i; n < len(paths) && err == nil; n += len(all) {
				err = client.WriteFile(r.ctx, paths[n], data, mustCache)
			}
			return err
		})
	}
	return group.Wait()
}

func pathsOf(count int, name func(int64) string) []string {
	paths := make([]string, count)
	for n := range paths {
		paths[n] = name(int64(n))
	}
	return paths
}

func stats(count int) preparation {
	return func(r *rig) (varve, baseline measure, err error) {
		paths := pathsOf(statFiles, pathOf)
		all, err := r.connectAll()
		if err == nil {
			err = r.fillFiles(all, paths, nil)
		}
		if err != nil {
			return nil, nil, err
		}
		baseline, err = r.statEchoes(count, paths[0])
		return r.together(count, func(client int) error {
			_, err := all[client].Stat(r.ctx, paths[rand.IntN(statFiles)])
			return err
		}), baseline, err
	}
}

func creates(count int) preparation {
	return func(r *rig) (varve, baseline measure, err error) {
		all, err := r.connectAll()
		if err == nil {
			err = all[0].WriteFile(r.ctx, pathOf(0), nil, mustCache)
		}
		if err != nil {
			return nil, nil, err
		}
		baseline, err = r.statEchoes(count, pathOf(0))
		var last atomic.Int64
		return r.together(count, func(client int) error { return all[client].WriteFile(r.ctx, pathOf(last.Add(1)), nil, mustCache) }), baseline, err
	}
}

// statEchoes exchanges as many bytes as a stat of path does.
func (r *rig) statEchoes(count int, path string) (measure, error) {
	asked, answered, err := r.statSizes(path)
	if err != nil {
		return nil, err
	}
	return r.echoes(count, asked, answered)
}

// echoes has some clients exchange bytes with a server, and do nothing else.
func (r *rig) echoes(count, asked, answered int) (measure, error) {
	address, err := r.startBaseline("echo", strconv.Itoa(asked), strconv.Itoa(answered))
	if err != nil {
		return nil, err
	}
	conns, bufs := make([]net.Conn, count), make([][]byte, count)
	for i := range conns {
		if conns[i], err = net.Dial("tcp", address); err != nil {
			return nil, err
		}
		r.cleanUps, bufs[i] = append(r.cleanUps, conns[i].Close), make([]byte, max(asked, answered))
	}
	return r.together(count, func(client int) error {
		_, writeErr := conns[client].Write(bufs[client][:asked])
		_, readErr := io.ReadFull(conns[client], bufs[client][:answered])
		return errors.Join(writeErr, readErr)
	}), nil
}

func (r *rig) statSizes(path string) (asked, answered int, err error) {
	cluster := rpc.NewClient(rpc.ClientOptions{Masters: []string{r.cluster.Master.Address}, User: rpc.ProcessUser()})
	defer cluster.Close()
	request := &api.StatRequest{Path: path}
	response, err := cluster.Master().Stat(r.ctx, request)
	if err != nil {
		return 0, 0, err
	}
	return frameSize(rpc.MasterService+":stat", &api.MasterStatArgs{Request: request}), frameSize("stat", &api.MasterStatResult{Success: response}), nil
}

func frameSize(name string, body thrift.TStruct) int {
	const lengthPrefix = 4
	b := codec.NewBuffer()
	_ = b.Protocol.WriteMessageBegin(context.Background(), name, thrift.CALL, 0) // memory does not fail
	return lengthPrefix + len(codec.Append(b.Bytes(), body))
}
