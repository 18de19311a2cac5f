package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/testjvm"
	"github.com/varvefs/varve/sdk"
)

// A measure does one round of work and returns its rate.
type measure func() (float64, error)

// A row is one line of the table.
type row struct {
	work, baseline, unit string
	target               float64
	prepare              func(*rig) (varve, baseline measure, err error)
}

var rows = []row{
	{"Short-circuit sequential read, 1 GiB", "`pread` of a tmpfs file", "MiB/s", 0.85, localRead},
	{"Short-circuit sequential read under TLS", "the same", "MiB/s", 0.85, secured(localRead)},
	{"Short-circuit random 4 KiB `ReadAt`", "the same", "/s", 0.8, randomRead},
	{"TCP sequential read, 1 GiB", "`sendfile` over loopback", "MiB/s", 0.7, remoteRead},
	{"TCP sequential read under TLS", "the same, without TLS", "MiB/s", 0, secured(remoteRead)},
	{"MUST_CACHE write, 1 GiB", "`write` of a new tmpfs file", "MiB/s", 0.6, cacheWrite},
	{"`stat`, 32 clients, 100,000 files", "TCP echo of the same sizes", "/s", 0.4, stats},
	{"Create and close an empty file, 32 clients", "that echo", "/s", 0.1, creates},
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
func secured(prepare func(*rig) (varve, baseline measure, err error)) func(*rig) (varve, baseline measure, err error) {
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

// A rig is a cluster, and what one row has set up on it.
type rig struct {
	options
	ctx      context.Context
	cluster  *testcluster.Cluster
	cleanUps []func() error
	// remark is what a row has to say beside its figures.
	remark string
}

func newRig(ctx context.Context, o options, workers int, quota string) (*rig, error) {
	return newRigOf(ctx, o, testcluster.Options{Workers: workers}, quota)
}

func newRigOf(ctx context.Context, o options, layout testcluster.Options, quota string) (*rig, error) {
	layout.Binary, layout.Properties = o.binary, map[string]string{"alluxio.worker.tieredstore.level0.dirs.quota": quota}
	cluster, err := testcluster.New(layout)
	if err != nil {
		return nil, err
	}
	return &rig{options: o, ctx: ctx, cluster: cluster, cleanUps: []func() error{cluster.Close}}, nil
}

func (r *rig) close() (err error) {
	for _, cleanUp := range slices.Backward(r.cleanUps) {
		err = errors.Join(err, cleanUp())
	}
	return err
}

func (r *rig) connect(properties map[string]string) (*sdk.Client, error) {
	all := r.cluster.ClientProperties()
	maps.Copy(all, properties)
	config, err := conf.Load(conf.Options{Isolated: true, Runtime: all})
	if err != nil {
		return nil, err
	}
	client, err := sdk.Connect(r.ctx, &sdk.Options{Config: config})
	if err == nil {
		r.cleanUps = append(r.cleanUps, client.Close)
	}
	return client, err
}

func compareAll(ctx context.Context, o options) error {
	fmt.Println("| Work | Varve | Baseline | Its rate | Ratio (range) | Target |\n|---|---|---|---|---|---|")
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
	if err != nil {
		return err
	}
	var ours, theirs, ratios []float64
	for range r.rounds + 1 { // prepare may have lowered that
		base, baseErr := baseline()
		own, ownErr := varve()
		if err := errors.Join(baseErr, ownErr, r.ctx.Err()); err != nil {
			return err
		}
		ours, theirs, ratios = append(ours, own), append(theirs, base), append(ratios, own/base)
	}
	ours, theirs, ratios = ours[1:], theirs[1:], ratios[1:]
	verdict := "met"
	if median(ratios) < row.target {
		verdict = "MISSED"
	}
	fmt.Printf("| %s | %.0f %s%s | %s | %.0f %s | **%.3f** (%.2f to %.2f) | %.2f, %s |\n", row.work, median(ours), row.unit, r.remark,
		row.baseline, median(theirs), row.unit, median(ratios), slices.Min(ratios), slices.Max(ratios), row.target, verdict)
	return nil
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
