package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// An election is a duel of failovers, with some settings of Alluxio's. Varve has its defaults.
type election struct {
	work     string
	target   float64
	settings map[string]string
}

var elections = []election{
	{"Failover, both as shipped", 10, nil},
	{"Failover, Alluxio with Varve's timeouts", 0, map[string]string{
		"alluxio.master.embedded.journal.election.timeout.min": "500ms",
		"alluxio.master.embedded.journal.election.timeout.max": "1s",
		"alluxio.user.rpc.retry.max.sleep":                     "200ms",
	}},
}

func (e election) failOver(m match) error {
	err := m.each(func(c *contender) error {
		_, err := c.start()
		if err == nil {
			err = c.startJVM()
		}
		if err == nil {
			_, err = c.jvm.round("local fill /before 1 0")()
		}
		return err
	})
	if err != nil {
		return err
	}
	return m.report(e.work, "s", e.target, min(m.rounds, 5), (*contender).failOver)
}

var leaderLine = regexp.MustCompile(`leader[^\n]*?(:\d+)`)

// failOver returns the seconds from kill -9 of the leader until a running client has made a file.
func (c *contender) failOver() (float64, error) {
	const catchingUp = 5 * time.Second
	info, err := c.cluster.Workers[0].Run("fs", "masterInfo")
	found := leaderLine.FindStringSubmatch(strings.ToLower(info))
	if err != nil || found == nil {
		return 0, errors.Join(err, fmt.Errorf("no leader is named in %q", info))
	}
	leader := c.cluster.Masters[slices.Index(c.cluster.MasterAddresses(), "127.0.0.1"+found[1])]
	taken, err := seconds(func() error {
		leader.Kill()
		_, err := c.jvm.round(fmt.Sprint("local fill /after", time.Now().UnixNano()), 1, 0)()
		return err
	})
	err = errors.Join(err, leader.Start())
	time.Sleep(catchingUp)
	return taken, err
}
