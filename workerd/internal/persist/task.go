package persist

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/internal/failpoint"
	"github.com/varvefs/varve/internal/layout"
	"github.com/varvefs/varve/thrift/api"
	"github.com/varvefs/varve/ufs"
)

// A Task is the master's order to stage one content.
type Task struct {
	ContentID int64
	File      layout.Layout
	StagingID string
	// UFS opens the under-store to stage it in.
	UFS func(context.Context) (ufs.Store, error)
}

// Run stages a content and tells the master, which publishes it. If ctx ends the
// master is not told: it has cancelled the task, or will give it to another.
func (g *Gatherer) Run(ctx context.Context, task Task, log *slog.Logger) {
	request := &api.FinishPersistRequest{ContentID: task.ContentID, StagingID: task.StagingID}
	if receipt, err := g.stage(ctx, task); err == nil {
		request.Receipt = &receipt
	} else {
		request.Failure = err.Error()
	}
	failpoint.Reach("staged")
	// While the worker's session lasts, the master waits for this answer.
	for ok := ctx.Err() == nil; ok; ok = backoff.Sleep(ctx, time.Second) {
		_, err := g.Cluster.Fleet().FinishPersist(ctx, request)
		if !errors.Is(err, errs.Unavailable) {
			return
		}
		log.Warn("cannot report a persist", "content", task.ContentID, "error", err)
	}
}

func (g *Gatherer) stage(ctx context.Context, task Task) (receipt string, err error) {
	store, err := task.UFS(ctx)
	if err != nil {
		return "", err
	}
	upload, err := store.Stage(ctx, task.StagingID)
	if err != nil {
		return "", err
	}
	if err := g.Copy(ctx, upload, task.ContentID, task.File); err != nil {
		upload.Abort()
		return "", err
	}
	return upload.Finish()
}
