package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/testcluster"
)

// reportTraffic counts what cold reads take from the store, and what a listing
// takes of the master's memory.
func reportTraffic(ctx context.Context, o options) error {
	fmt.Println("\n| Cost of cold data | Measured | Target |\n|---|---|---|")
	return runParts(ctx, o, part{"crowd", 3, "1GB", reportCrowd}, part{"columns", 1, "1GB", reportColumns}, part{"listing memory", 1, "1GB", reportListingMemory})
}

// fetched returns the bytes that have come from the store, once no more come.
func (b *slowBucket) fetched() (bytes int64) {
	for range 100 {
		time.Sleep(10 * slowLink.Delay)
		if last := bytes; b.Bytes.Load() == last {
			break
		}
		bytes = b.Bytes.Load()
	}
	return bytes
}

func reportCrowd(r *rig) error {
	if err := r.cluster.Start(); err != nil {
		return err
	}
	b, err := r.bucketWithBigFile()
	if err != nil {
		return err
	}
	var readers errgroup.Group
	for range 64 {
		client, err := r.connect(nil)
		if err != nil {
			return errors.Join(err, readers.Wait())
		}
		readers.Go(func() error { return b.scan(client) })
	}
	if err := readers.Wait(); err != nil {
		return err
	}
	fmt.Printf("| 64 clients on 3 workers read one cold file of 1 GiB | %.3f of its size | at most 1.1 |\n", float64(b.fetched())/fileSize)
	return nil
}

// reportColumns reads as a Parquet reader does: the length of the footer, the
// footer, and three columns, of which one lies across two blocks.
func reportColumns(r *rig) error {
	if err := r.cluster.Start(); err != nil {
		return err
	}
	b, err := r.bucketWithBigFile()
	if err != nil {
		return err
	}
	ranges := [][2]int64{{fileSize - 8, 8}, {fileSize - 8 - 65536, 65536}, {100*mib + 12345, 8 * mib}, {444*mib + 777, 8 * mib}, {801*mib + 99, 8 * mib}}
	var asked int64
	var fetched [2]int64
	for pass := range fetched {
		file, err := b.client.Open(r.ctx, mountPoint+bigFile, nil)
		if err != nil {
			return err
		}
		asked = 0
		for _, span := range ranges {
			if _, err := file.ReadAt(make([]byte, span[1]), span[0]); err != nil {
				return errors.Join(err, file.Close())
			}
			asked += span[1]
		}
		if err := file.Close(); err != nil {
			return err
		}
		fetched[pass] = b.fetched()
	}
	fmt.Printf("| A footer and three columns of 8 MiB | %.1f MiB beyond what was asked for; %d bytes on the second pass | at most 16 MiB; none |\n",
		float64(fetched[0]-asked)/mib, fetched[1]-fetched[0])
	return nil
}

// reportListingMemory lists ever larger directories, each for the first time.
func reportListingMemory(r *rig) error {
	if err := r.cluster.Start(); err != nil {
		return err
	}
	b, err := r.newSlowBucket()
	if err != nil {
		return err
	}
	if err := b.chill(); err != nil {
		return err
	}
	for _, count := range []int{50_000, 100_000, 200_000} {
		dir := fmt.Sprint("/", count)
		if err := errors.Join(b.putObjects(dir, count), b.list(dir, count)); err != nil {
			return err
		}
		peak, err := testcluster.Memory(r.cluster.Master.PID(), "VmHWM")
		if err != nil {
			return err
		}
		fmt.Printf("| The master's peak after a first listing of %d objects | %.0f MB | flat |\n", count, peak)
	}
	return nil
}
