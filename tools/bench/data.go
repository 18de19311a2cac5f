package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/sdk"
)

const (
	mib      = 1 << 20
	fileSize = 1 << 30
	bigFile  = "/big"
)

var (
	mustCache = &sdk.CreateOptions{WriteType: sdk.MustCache}
	overTCP   = map[string]string{"alluxio.user.short.circuit.enabled": "false"}
)

// fill writes size bytes, in writes of 1 MiB, and closes.
func fill(to io.WriteCloser, size int64) (err error) {
	buf := make([]byte, mib)
	_, _ = rand.NewChaCha8([32]byte{}).Read(buf) // it cannot fail
	for ; size > 0 && err == nil; size -= mib {
		_, err = to.Write(buf)
	}
	return errors.Join(err, to.Close())
}

// drain reads fileSize bytes, in reads of 1 MiB.
func drain(from io.Reader) (err error) {
	buf := make([]byte, mib)
	for left := fileSize; left > 0 && err == nil; left -= mib {
		_, err = io.ReadFull(from, buf)
	}
	return err
}

// throughput times work that moves fileSize bytes.
func throughput(work func() error) measure {
	return func() (float64, error) {
		start := time.Now()
		err := work()
		return fileSize / mib / time.Since(start).Seconds(), err
	}
}

func (r *rig) writeBig(client *sdk.Client) error {
	w, err := client.Create(r.ctx, bigFile, mustCache)
	if err != nil {
		return err
	}
	return fill(w, fileSize)
}

// twins puts the same bytes into the cache and into a tmpfs file.
func (r *rig) twins() (client *sdk.Client, plain string, err error) {
	file, err := os.CreateTemp(testcluster.SharedMemory(), "varve-bench-")
	if err != nil {
		return nil, "", err
	}
	r.cleanUps = append(r.cleanUps, func() error { return os.Remove(file.Name()) })
	if err := fill(file, fileSize); err != nil {
		return nil, "", err
	}
	if client, err = r.connect(nil); err != nil {
		return nil, "", err
	}
	return client, file.Name(), r.writeBig(client)
}

// scan includes opening and closing the file, as its baselines do.
func (r *rig) scan(client *sdk.Client) measure {
	return throughput(func() error {
		file, err := client.Open(r.ctx, bigFile, nil)
		if err != nil {
			return err
		}
		return errors.Join(drain(file), file.Close())
	})
}

func localRead(r *rig) (varve, baseline measure, err error) {
	client, plain, err := r.twins()
	return r.scan(client), throughput(func() error {
		file, err := os.Open(plain)
		if err != nil {
			return err
		}
		return errors.Join(drain(io.NewSectionReader(file, 0, fileSize)), file.Close())
	}), err
}

func remoteRead(r *rig) (varve, baseline measure, err error) {
	_, plain, err := r.twins()
	if err != nil {
		return nil, nil, err
	}
	client, clientErr := r.connect(overTCP)
	address, serverErr := r.startBaseline("sendfile", plain)
	return r.scan(client), throughput(func() error {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return errors.Join(drain(conn), conn.Close())
	}), errors.Join(clientErr, serverErr)
}

func randomRead(r *rig) (varve, baseline measure, err error) {
	client, plain, err := r.twins()
	if err != nil {
		return nil, nil, err
	}
	cached, cachedErr := client.Open(r.ctx, bigFile, nil)
	direct, directErr := os.Open(plain)
	if err := errors.Join(cachedErr, directErr); err != nil {
		return nil, nil, err
	}
	r.cleanUps = append(r.cleanUps, cached.Close, direct.Close)
	reads := func(from io.ReaderAt) measure {
		return func() (float64, error) {
			const size, count = 4096, 500_000
			buf, random := make([]byte, size), rand.New(rand.NewPCG(1, 2))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			start := time.Now()
			for range count {
				if _, err := from.ReadAt(buf, random.Int64N(fileSize/size)*size); err != nil {
					return 0, err
				}
			}
			rate := count / time.Since(start).Seconds()
			runtime.ReadMemStats(&after)
			r.remark = fmt.Sprintf(", %.3f allocations each", float64(after.Mallocs-before.Mallocs)/count) // Varve's comes last
			return rate, nil
		}
	}
	return reads(cached), reads(direct), nil
}

func remoteRandomRead(r *rig) (varve, baseline measure, err error) {
	const size, header = 4096, 200
	client, err := r.connect(overTCP)
	if err == nil {
		err = r.writeBig(client)
	}
	if err != nil {
		return nil, nil, err
	}
	file, err := client.Open(r.ctx, bigFile, nil)
	if err != nil {
		return nil, nil, err
	}
	r.cleanUps = append(r.cleanUps, file.Close)
	buf := make([]byte, size)
	baseline, err = r.echoes(1, header, size)
	return r.together(1, func(int) error {
		_, err := file.ReadAt(buf, rand.Int64N(fileSize/size)*size)
		return err
	}), baseline, err
}

// writes waits for each file's space to be freed, outside the timing.
func (r *rig) writes(properties map[string]string) (measure, error) {
	client, err := r.connect(properties)
	return func() (float64, error) {
		rate, err := throughput(func() error { return r.writeBig(client) })()
		return rate, errors.Join(err, client.Remove(r.ctx, bigFile, nil), r.awaitTier(0))
	}, err
}

func cacheWrite(r *rig) (varve, baseline measure, err error) {
	varve, err = r.writes(nil)
	return varve, func() (float64, error) {
		file, err := os.CreateTemp(testcluster.SharedMemory(), "varve-bench-")
		if err != nil {
			return 0, err
		}
		rate, err := throughput(func() error { return fill(file, fileSize) })()
		return rate, errors.Join(err, os.Remove(file.Name()))
	}, err
}

func remoteWrite(r *rig) (varve, baseline measure, err error) {
	dir, err := r.scratch()
	if err != nil {
		return nil, nil, err
	}
	path := filepath.Join(dir, "received")
	address, serverErr := r.startBaseline("receive", path)
	varve, err = r.writes(overTCP)
	return varve, func() (float64, error) {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return 0, err
		}
		rate, err := throughput(func() error { return fill(conn, fileSize) })()
		return rate, errors.Join(err, os.Remove(path))
	}, errors.Join(err, serverErr)
}

// tierBytes returns how much the first worker's files hold.
func (r *rig) tierBytes() (total int64) {
	_ = filepath.Walk(r.cluster.Workers[0].Tier, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() { // files go meanwhile
			total += info.Size()
		}
		return nil
	})
	return total
}

// awaitTier waits for the blocks of deleted files to go.
func (r *rig) awaitTier(atMost int64) error {
	return await("the worker to drop the blocks of deleted files", func() bool { return r.tierBytes() <= atMost+mib })
}
