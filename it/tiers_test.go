package it

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

const (
	// unit is the size of most files here, each of which is one block.
	unit = 100 * kib

	worker     = "alluxio.worker."
	store      = worker + "tieredstore."
	management = worker + "management."
	noCoolDown = management + "load.detection.cool.down.time=0"
)

// unmanaged keeps blocks where they were put.
var unmanaged = []string{management + "tier.align.enabled=false", management + "tier.promote.enabled=false"}

// tiers returns the settings of tiers such as "MEM ram:4 ssd:2.5": an alias, and
// for each dir its name and its quota in units.
func tiers(levels ...string) []string {
	settings := []string{fmt.Sprint(store, "levels=", len(levels))}
	for level, text := range levels {
		fields := strings.Fields(text)
		var paths, quotas []string
		for _, dir := range fields[1:] {
			name, quota, _ := strings.Cut(dir, ":")
			var units float64
			_, _ = fmt.Sscan(quota, &units) // a worker refuses 0
			paths, quotas = append(paths, "${tier}/"+name), append(quotas, fmt.Sprint(int(units*unit)))
		}
		prefix := fmt.Sprint(store, "level", level, ".")
		settings = append(settings, prefix+"alias="+fields[0], prefix+"dirs.path="+strings.Join(paths, ","), prefix+"dirs.quota="+strings.Join(quotas, ","))
	}
	return settings
}

func numbered(n int) (path string, data []byte) { return fmt.Sprint("/", n), content(uint64(n), unit) }

func upTo(first, last int) (numbers []int) {
	for n := first; n <= last; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

// put writes numbered files of one unit.
func (c *cluster) put(writeType sdk.WriteType, numbers ...int) {
	c.t.Helper()
	for _, n := range numbers {
		path, data := numbered(n)
		c.write(path, data, writeType)
	}
}

func (c *cluster) get(readType sdk.ReadType, numbers ...int) {
	c.t.Helper()
	for _, n := range numbers {
		path, want := numbered(n)
		got, err := c.sdk.ReadFile(c.ctx, path, &sdk.OpenOptions{ReadType: readType})
		must(c.t, err)
		same(c.t, path, got, want)
	}
}

// layout lists the numbered files in each dir of the first worker, by what is on
// its disk, as in "ram:1,2 ssd:3".
func (c *cluster) layout() string {
	held := map[string][]int{}
	for _, name := range c.names("/") {
		var n int
		if _, err := fmt.Sscan(name, &n); err == nil {
			for _, file := range blockFiles(c.Workers[0], c.blocks("/" + name)[0].ID) {
				dir := filepath.Base(filepath.Dir(filepath.Dir(file)))
				held[dir] = append(held[dir], n)
			}
		}
	}
	var dirs []string
	for dir, numbers := range held {
		slices.Sort(numbers)
		dirs = append(dirs, dir+":"+strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", ","))
	}
	slices.Sort(dirs)
	return strings.Join(dirs, " ")
}

func (c *cluster) wantLayout(want string) {
	c.t.Helper()
	if got := c.layout(); got != want {
		c.t.Fatalf("the dirs hold %s, want %s", got, want)
	}
}

func (c *cluster) awaitLayout(want string) {
	c.t.Helper()
	c.eventually("the dirs hold "+want, func() error {
		if got := c.layout(); got != want {
			return errors.New("they hold " + got)
		}
		return nil
	})
}

// awaitPlace waits until the master has a file's first block in a tier and medium.
func (c *cluster) awaitPlace(path, want string) {
	c.t.Helper()
	c.eventually(path+" is in "+want, func() error {
		if copies := c.blocks(path)[0].Copies; len(copies) != 1 || copies[0].Tier+"/"+copies[0].Medium != want {
			return fmt.Errorf("its copies are %+v", copies)
		}
		return nil
	})
}

func (c *cluster) usage() *api.WorkerUsage {
	workers, _, err := c.admin.ListWorkers(c.ctx)
	must(c.t, err)
	return workers[0].Usage
}

func (c *cluster) wantCapacities(want ...int64) {
	c.t.Helper()
	var got []int64
	for _, tier := range c.usage().Tiers {
		got = append(got, tier.Capacity)
	}
	if !slices.Equal(got, want) {
		c.t.Fatalf("the tiers hold %v bytes, want %v", got, want)
	}
}

func (c *cluster) awaitAdmin(command string, words ...string) {
	c.t.Helper()
	c.eventually("fsadmin "+command+" says so", func() error {
		out, err := c.Workers[0].Command("fsadmin", command).CombinedOutput()
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(string(out), word) }) {
			return errors.Join(fmt.Errorf("it lacks some of %q:\n%s", words, out), err)
		}
		return err
	})
}

// dir returns the path of one of the first worker's dirs, whose parent it makes.
func (c *cluster) dir(name string) string {
	must(c.t, os.MkdirAll(c.Workers[0].Tier, 0o755))
	return filepath.Join(c.Workers[0].Tier, name)
}
