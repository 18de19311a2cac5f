package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/varvefs/varve/internal/testjvm"
	"github.com/varvefs/varve/sdk"
)

// A measure does one round of work and returns its rate.
type measure func() (float64, error)

// A preparation sets a row up on a running cluster.
type preparation func(*rig) (varve, baseline measure, err error)

// A row is one line of the table. With a target of 0 it has none.
type row struct {
	work, baseline, unit string
	target               float64
	prepare              preparation
}

// sdkRows are the work of the duels, done through the Go SDK.
var sdkRows = []row{
	{"Short-circuit sequential read, 1 GiB", "`pread` of a tmpfs file", "MiB/s", 0.85, localRead},
	{"Short-circuit write, 1 GiB", "`write` of a new tmpfs file", "MiB/s", 0.6, cacheWrite},
	{"TCP sequential read, 1 GiB", "`sendfile` over loopback", "MiB/s", 0.7, remoteRead},
	{"TCP write, 1 GiB", "`splice` from loopback to tmpfs", "MiB/s", 0, remoteWrite},
	{"Short-circuit random 4 KiB `ReadAt`", "`pread` of a tmpfs file", "/s", 0.8, randomRead},
	{"TCP random 4 KiB `ReadAt`", "a TCP echo of the same sizes", "/s", 0, remoteRandomRead},
	{"`stat` among 100,000 files, 1 client", "a TCP echo of the same sizes", "/s", 0, stats(1)},
	{"`stat` among 100,000 files, 32 clients", "the same", "/s", 0.4, stats(clients)},
	{"Create an empty file, 1 client", "that echo", "/s", 0, creates(1)},
	{"Create an empty file, 32 clients", "that echo", "/s", 0.1, creates(clients)},
	{"List a directory of 10,000", "`getdents` and `lstat` on tmpfs", "/s", 0, listings},
	{"64 KiB files, 8 threads: write", "files on tmpfs", "/s", 0, smallWrites},
	{"64 KiB files, 8 threads: open, read and close", "the same", "/s", 0, smallReads},
}

var otherRows = []row{
	{"Short-circuit sequential read under TLS", "`pread` of a tmpfs file", "MiB/s", 0.85, secured(localRead)},
	{"TCP sequential read under TLS", "`sendfile` without TLS", "MiB/s", 0, secured(remoteRead)},
	{"`copyFromLocal` of 10,000 files of 4 KiB", "`cp -r`", "/s", 0.2, smallCopies(sdk.AsyncThrough)},
	{"The same with MUST_CACHE", "`cp -r`", "/s", 0.2, smallCopies(sdk.MustCache)},
	{"Java: short-circuit sequential read, 1 GiB", "`FileChannel` on tmpfs", "MiB/s", 0.8, javaRead("scan")},
	{"Java: random 4 KiB positioned read", "the same", "/s", 0.7, javaRead("random")},
	{"Spark 3.5: warm scan of Parquet", "`file://` on tmpfs", "M rows/s", 1 / 1.15, sparkScan(testjvm.Sparks[0])},
	{"Spark 4: warm scan of Parquet", "the same", "M rows/s", 1 / 1.15, sparkScan(testjvm.Sparks[1])},
	{"Cold sequential read from S3, 1 GiB", "one plain GET", "MiB/s", 6, coldScan},
	{"First cold 4 KiB read from S3", "a ranged GET of 1 MiB", "/s", 0.5, coldTouch},
	{"First listing of 100,000 S3 objects", "a direct listing", "/s", 1 / 1.5, coldListing},
	{"Read while moves are due, back-off ANY", "with none due", "MiB/s", 0.9, readWithBacklog("ANY")},
	{"Read while moves are due, back-off DIRECTORY", "with none due", "MiB/s", 0.9, readWithBacklog("DIRECTORY")},
}

// secured restarts the cluster with TLS first.
func secured(prepare preparation) preparation {
	return func(r *rig) (varve, baseline measure, err error) {
		for _, d := range r.cluster.Daemons() {
			d.Kill()
		}
		if _, err = r.cluster.Secure(); err == nil {
			err = r.cluster.Start()
		}
		if err != nil {
			return nil, nil, err
		}
		return prepare(r)
	}
}

func compareAll(ctx context.Context, o options, rows []row) error {
	fmt.Println("\n| Work | Varve | Baseline | Its rate | Ratio (range) | Target |\n|---|---|---|---|---|---|")
	for _, row := range rows {
		if !o.only.MatchString(row.work) {
			continue
		}
		r, err := newRig(ctx, o, 1, "3GB")
		if err == nil {
			err = errors.Join(r.compare(row), r.close())
		}
		if err != nil {
			return fmt.Errorf("%s: %w", row.work, err)
		}
	}
	return nil
}

// compare throws away a first round, in which caches and pools fill.
func (r *rig) compare(row row) error {
	if err := r.cluster.Start(); err != nil {
		return err
	}
	varve, baseline, err := row.prepare(r)
	if err == nil {
		_, _, err = byTurns(r.ctx, 1, varve, baseline)
	}
	if err != nil {
		return err
	}
	ours, theirs, err := byTurns(r.ctx, r.rounds, varve, baseline) // prepare may have lowered that
	if err != nil {
		return err
	}
	ratios := ours.over(theirs)
	fmt.Printf("| %s | %s %s%s | %s | %s %s | %s | %s |\n", row.work, figure(median(ours)), row.unit, r.remark,
		row.baseline, figure(median(theirs)), row.unit, ratios.headline(), verdict(row.target, median(ratios) >= row.target))
	return nil
}
