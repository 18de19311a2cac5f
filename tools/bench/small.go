package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"sync/atomic"

	"github.com/varvefs/varve/sdk"
)

const (
	smallSize    = 64 << 10
	smallThreads = 8
	// fetchedFiles are read over and over, and listedFiles share a directory.
	fetchedFiles, listedFiles = 1000, 10_000
)

// twinDirs puts the same files into the cache and into a tmpfs folder, under the same paths.
func (r *rig) twinDirs(count, size int) (client *sdk.Client, dir string, paths []string, err error) {
	if dir, err = r.scratch(); err != nil {
		return nil, "", nil, err
	}
	data := make([]byte, size)
	paths = pathsOf(count, func(n int64) string { return fmt.Sprintf("%s/part-%07d", dir, n) })
	all, err := r.connectAll()
	for n := 0; n < count && err == nil; n++ {
		err = os.WriteFile(paths[n], data, 0o644)
	}
	if err != nil {
		return nil, "", nil, err
	}
	return all[0], dir, paths, r.fillFiles(all, paths, data)
}

func listings(r *rig) (varve, baseline measure, err error) {
	client, dir, _, err := r.twinDirs(listedFiles, 0)
	entries := func(list func(int) error) measure {
		return func() (float64, error) {
			rate, err := r.together(1, list)()
			return rate * listedFiles, err
		}
	}
	return entries(func(int) error { return r.list(client, dir, listedFiles) }), entries(func(int) error {
		found, err := os.ReadDir(dir)
		for n := 0; n < len(found) && err == nil; n++ {
			_, err = found[n].Info()
		}
		return err
	}), err
}

func (r *rig) list(client *sdk.Client, dir string, want int) error {
	for _, err := range client.List(r.ctx, dir, nil) {
		if err != nil {
			return err
		}
		want--
	}
	if want != 0 {
		return fmt.Errorf("the listing of %s lacks %d entries", dir, want)
	}
	return nil
}

func smallReads(r *rig) (varve, baseline measure, err error) {
	client, _, paths, err := r.twinDirs(fetchedFiles, smallSize)
	return r.together(smallThreads, func(int) error {
			_, err := client.ReadFile(r.ctx, paths[rand.IntN(len(paths))], nil)
			return err
		}), r.together(smallThreads, func(int) error {
			_, err := os.ReadFile(paths[rand.IntN(len(paths))])
			return err
		}), err
}

// smallWrites removes the files of each round, outside the timing.
func smallWrites(r *rig) (varve, baseline measure, err error) {
	client, dir, _, err := r.twinDirs(0, 0)
	data := make([]byte, smallSize)
	var last atomic.Int64
	next := func() string { return fmt.Sprintf("%s/part-%07d", dir, last.Add(1)) }
	varve = func() (float64, error) {
		rate, err := r.together(smallThreads, func(int) error { return client.WriteFile(r.ctx, next(), data, mustCache) })()
		return rate, errors.Join(err, client.Remove(r.ctx, dir, &sdk.RemoveOptions{Recursive: true}), r.awaitTier(0))
	}
	baseline = func() (float64, error) {
		rate, err := r.together(smallThreads, func(int) error { return os.WriteFile(next(), data, 0o644) })()
		return rate, errors.Join(err, os.RemoveAll(dir), os.Mkdir(dir, 0o755))
	}
	return varve, baseline, err
}
