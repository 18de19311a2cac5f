package main

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"time"

	"github.com/varvefs/varve/sdk"
)

// readWithBacklog reads a file in the top tier's first dir. In the one case
// nothing is to be moved, and in the other 1 GiB is due to rise into its second.
// The cool-down is at its shortest, so moves start whenever they are allowed to.
func readWithBacklog(strategy string) preparation {
	return func(r *rig) (varve, baseline measure, err error) {
		const store, management = "alluxio.worker.tieredstore.", "alluxio.worker.management."
		worker := r.cluster.Workers[0]
		maps.Copy(worker.Properties, map[string]string{
			store + "levels": "2", store + "level0.dirs.path": "${tier}/read,${tier}/free", store + "level0.dirs.quota": "1140MB,2GB",
			store + "level1.alias": "SSD", store + "level1.dirs.path": "${tier}/below", store + "level1.dirs.quota": "2GB",
			"alluxio.worker.allocator.class": "GreedyAllocator",
			management + "backoff.strategy":  strategy, management + "load.detection.cool.down.time": "0",
		})
		if err := errors.Join(worker.Stop(), worker.Start()); err != nil {
			return nil, nil, err
		}
		client, err := r.connect(nil)
		if err != nil {
			return nil, nil, err
		}
		blocksIn := func(dir string) int {
			blocks, _ := filepath.Glob(filepath.Join(worker.Tier, dir, "*", "*.sum")) // the pattern is valid
			return len(blocks)
		}
		// reads lasts long enough for moves to start, unless they are held up.
		reads := func() (float64, error) {
			start, scans := time.Now(), 0.0
			for ; time.Since(start) < time.Second; scans++ {
				if _, err := r.scan(client)(); err != nil {
					return 0, err
				}
			}
			return scans * fileSize / mib / time.Since(start).Seconds(), nil
		}
		moved := 0
		varve = func() (float64, error) {
			w, err := client.Create(r.ctx, "/backlog", &sdk.CreateOptions{WriteType: sdk.MustCache, Tier: new(1)})
			if err == nil {
				err = fill(w, fileSize)
			}
			if err != nil {
				return 0, err
			}
			rate, err := reads()
			moved = max(moved, blocksIn("free"))
			r.remark = fmt.Sprintf(", with up to %d of 16 blocks moved meanwhile", moved)
			return rate, errors.Join(err, client.Remove(r.ctx, "/backlog", nil), await("the blocks of a deleted file to go", func() bool { return blocksIn("free")+blocksIn("below") == 0 }))
		}
		return varve, reads, r.writeBig(client)
	}
}
