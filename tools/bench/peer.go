package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/internal/testjvm"
)

const duelQuota = "6GB"

// A contender is a cluster of Varve or of Alluxio, and a JVM with its client.
type contender struct {
	*rig
	launch   testjvm.Launch
	settings map[string]string
	jvm      program
}

// A match is the two systems side by side.
type match struct {
	options
	ctx            context.Context
	varve, alluxio *contender
	outcomes       *[]outcome
}

// An outcome is how many times better Varve was.
type outcome struct {
	work          string
	ratio, target float64
}

func reportPeer(ctx context.Context, o options) error {
	fmt.Println("| Through Hadoop's `FileSystem` | Varve | Alluxio | Times better | Target |\n|---|---|---|---|---|")
	var outcomes []outcome
	m := match{options: o, ctx: ctx, outcomes: &outcomes}
	err := m.play(1, nil, match.duels)
	for _, e := range elections {
		if err == nil && o.only.MatchString(e.work) {
			err = m.play(3, e.settings, e.failOver)
		}
	}
	if err == nil && o.chart != "" {
		err = writeChart(o.chart, outcomes)
	}
	return err
}

// play lays out both systems for some rows, and takes them down afterwards.
func (m match) play(masters int, alluxioSettings map[string]string, rows func(match) error) (err error) {
	m.varve = new(contender)
	if m.varve.rig, err = newRigOf(m.ctx, m.options, testcluster.Options{Masters: masters, Workers: 1}, duelQuota); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, m.varve.close()) }()
	if m.alluxio, err = newAlluxio(m.ctx, m.options, masters, alluxioSettings); err != nil {
		return err
	}
	return errors.Join(rows(m), m.alluxio.close())
}

func (m match) each(do func(*contender) error) error {
	if err := do(m.alluxio); err != nil {
		return fmt.Errorf("of Alluxio: %w", err)
	}
	return do(m.varve)
}

// report measures a row by turns. Where the unit is no rate, less is better.
func (m match) report(work, unit string, target float64, rounds int, round func(*contender) (float64, error)) error {
	if !m.only.MatchString(work) {
		return nil
	}
	ours, theirs, err := byTurns(m.ctx, rounds, func() (float64, error) { return round(m.varve) }, func() (float64, error) { return round(m.alluxio) })
	if err != nil {
		return fmt.Errorf("%s: %w", work, err)
	}
	ratios := theirs.over(ours)
	if strings.HasSuffix(unit, "/s") {
		ratios = ours.over(theirs)
	}
	*m.outcomes = append(*m.outcomes, outcome{work, median(ratios), target})
	fmt.Printf("| %s, %s | %v | %v | %s | %s |\n", work, unit, ours, theirs, ratios.headline(), verdict(target, median(ratios) >= target))
	return nil
}

// start starts all the daemons at once, and returns the seconds until the worker has registered.
func (c *contender) start() (float64, error) {
	for _, d := range c.cluster.Daemons() {
		d.Kill()
	}
	var group errgroup.Group
	return seconds(func() error {
		for _, d := range c.cluster.Daemons() {
			group.Go(d.Start)
		}
		return group.Wait()
	})
}

func (c *contender) startJVM() (err error) {
	c.jvm, err = c.workload(c.launch, c.settings)
	return err
}

// resident leaves out the blocks on tmpfs, which neither system maps in its daemons.
func (c *contender) resident() (float64, error) {
	master, masterErr := testcluster.Memory(c.cluster.Master.PID(), "VmRSS")
	worker, workerErr := testcluster.Memory(c.cluster.Workers[0].PID(), "VmRSS")
	return master + worker, errors.Join(masterErr, workerErr)
}

func (c *contender) ls() (float64, error) {
	return seconds(func() error {
		_, err := c.cluster.Master.Run("fs", "ls", "/")
		return err
	})
}

func seconds(work func() error) (float64, error) {
	began := time.Now()
	err := work()
	return time.Since(began).Seconds(), err
}

// A duel is an order for the Workload. Those of its needs that no earlier duel had come first.
type duel struct {
	work, unit string
	target     float64
	order      string
	needs      string
}

// written is where the duels write. It is removed after each round.
const written = "/written"

var (
	needBig    = "local write " + bigFile
	needListed = fmt.Sprint("local fill /listed ", listedFiles, " 0")
)

var duels = []duel{
	{"Short circuit: sequential read of 1 GiB", "MiB/s", 2, "local scan " + bigFile, needBig},
	{"Short circuit: write of 1 GiB", "MiB/s", 1.7, "local write " + written, ""},
	{"TCP: sequential read of 1 GiB", "MiB/s", 3, "tcp scan " + bigFile, needBig},
	{"TCP: write of 1 GiB", "MiB/s", 2.5, "tcp write " + written, ""},
	{"Short circuit: random 4 KiB", "reads/s", 1000, "local random " + bigFile, needBig},
	{"TCP: random 4 KiB", "reads/s", 50, "tcp random " + bigFile, needBig},
	{"`stat`, 1 thread", "calls/s", 10, fmt.Sprint("local stat /listed 1 ", listedFiles), needListed},
	{"`stat`, 32 threads", "calls/s", 4, fmt.Sprint("local stat /listed 32 ", listedFiles), needListed},
	{"Create empty, 1 thread", "files/s", 10, "local create " + written + " 1 0", ""},
	{"Create empty, 32 threads", "files/s", 8, "local create " + written + " 32 0", ""},
	{"List a directory of 10,000", "entries/s", 3, fmt.Sprint("local list /listed ", listedFiles), needListed},
	{"Write 64 KiB, 8 threads", "files/s", 10, fmt.Sprint("local create ", written, " ", smallThreads, smallSize), ""},
	{
		"Open, read and close 64 KiB, 8 threads", "files/s", 6,
		fmt.Sprint("local fetch /small ", smallThreads, fetchedFiles, smallSize), fmt.Sprint("local fill /small ", fetchedFiles, smallSize),
	},
}

func (m match) duels() error {
	const settling = 10 * time.Second
	// The first start makes the journal, and reads the program from the disk.
	err := m.each(func(c *contender) error { _, err := c.start(); return err })
	if err == nil {
		err = m.report("Start to serving", "s", 10, min(m.rounds, slowRounds), (*contender).start)
	}
	if err != nil {
		return err
	}
	time.Sleep(settling)
	err = errors.Join(m.report("Resident when idle", "MB", 6, 1, (*contender).resident), m.report("One `fs ls`", "s", 30, m.rounds, (*contender).ls), m.each((*contender).startJVM))
	done := []string{""}
	for _, d := range duels {
		if err != nil || !m.only.MatchString(d.work) {
			continue
		}
		if !slices.Contains(done, d.needs) {
			done, err = append(done, d.needs), m.each(func(c *contender) error { _, err := c.jvm.round(d.needs)(); return err })
		}
		if err = errors.Join(err, m.each(d.warmUp)); err == nil {
			err = m.report(d.work, d.unit, d.target, m.rounds, d.round)
		}
	}
	if err != nil {
		return err
	}
	return m.report("Resident after the run", "MB", 4, 1, (*contender).resident)
}

// warmUp gives the JVMs time to compile what the duel runs.
func (d duel) warmUp(c *contender) (err error) {
	for began := time.Now(); err == nil && time.Since(began) < c.warmUp; {
		_, err = d.round(c)
	}
	return err
}

func (d duel) round(c *contender) (float64, error) {
	held := c.tierBytes()
	rate, err := c.jvm.round(d.order)()
	if err != nil || !strings.Contains(d.order, written) {
		return rate, err
	}
	_, err = c.jvm.round("local remove", written)()
	return rate, errors.Join(err, c.awaitTier(held), c.awaitCalm())
}

// awaitCalm keeps the clearing up of one system out of the other's round.
func (c *contender) awaitCalm() (err error) {
	waitErr := await("the master to fall idle", func() bool {
		var share float64
		share, err = cpuShare(c.cluster.Master.PID(), 200*time.Millisecond)
		return err != nil || share <= 0.1
	})
	return errors.Join(waitErr, err)
}
