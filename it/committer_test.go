package it

import (
	"fmt"
	"testing"
	"time"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// Guarantees 3 and 4, as a job's committer leans on them.
func TestCommitterPattern(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{
		"write-through": {"alluxio.user.file.writetype.default=CACHE_THROUGH"},
		"asynchronous":  nil,
		"blacklist":     {"alluxio.master.persistence.blacklist=_temporary"},
		"on rename":     {"alluxio.user.file.persistence.initial.wait.time=-1", "alluxio.user.file.persist.on.rename=true"},
	} {
		t.Run(name, func(t *testing.T) {
			onEachStore(t, func(t *testing.T, c *cluster) {
				const job = "/out/_temporary/0"
				for task := range 4 {
					attempt := fmt.Sprint(job, "/_temporary/attempt", task)
					must(t, c.sdk.WriteFile(c.ctx, fmt.Sprint(attempt, "/part", task), content(uint64(task), blockSize+task), nil))
					if held := c.info(fmt.Sprint(attempt, "/part", task)).GetPersistHeld(); (held != "") != (name == "blacklist" || name == "on rename") {
						t.Fatalf("its persist is held for %q", held)
					}
					if task < 3 { // the last one fails
						must(t, c.sdk.Rename(c.ctx, attempt, fmt.Sprint(job, "/task", task)))
					}
				}
				if name == "blacklist" {
					c.wantNotInUFS("/out")
				}
				for task := range 3 {
					must(t, c.sdk.Rename(c.ctx, fmt.Sprint(job, "/task", task, "/part", task), fmt.Sprint("/out/part", task)))
				}
				must(t, c.sdk.RemoveAll(c.ctx, "/out/_temporary", nil))
				for task := range 3 {
					path := fmt.Sprint("/out/part", task)
					c.awaitState(path, api.Persistence_PERSISTED)
					c.wantInUFS(path, content(uint64(task), blockSize+task))
				}
				c.awaitUsedExactly(3*blockSize + 3)
				c.wantGone("/out/_temporary")
			}, settings...)
		})
	}
}

func TestPersistWaitsItsTimeAcrossARestart(t *testing.T) {
	c := start(t, 1)
	closed := time.Now()
	c.with("alluxio.user.file.persistence.initial.wait.time=1500ms").write("/later", []byte("data"), sdk.AsyncThrough)
	c.with("alluxio.user.file.persistence.initial.wait.time=1h").write("/dir/renamed", []byte("data"), sdk.AsyncThrough)
	c.write("/dir/cached", []byte("data"), sdk.MustCache)
	c.restart(c.Master)
	if c.awaitState("/later", api.Persistence_PERSISTED); time.Since(closed) < 1500*time.Millisecond {
		t.Fatal("it did not wait")
	}
	c.wantNotInUFS("/dir")
	must(t, c.connect("alluxio.user.file.persist.on.rename=true").Rename(c.ctx, "/dir", "/done"))
	c.awaitState("/done/renamed", api.Persistence_PERSISTED)
	c.awaitState("/done/cached", api.Persistence_PERSISTED)
}
