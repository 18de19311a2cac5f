package backups

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/varvefs/varve/internal/backoff"
)

// WriteDaily makes the daily backups, if there are to be any, until ctx ends.
func (k *Keeper) WriteDaily(ctx context.Context) {
	const day = 24 * time.Hour
	for k.Daily && backoff.Sleep(ctx, time.Until(time.Now().Add(-k.At).Truncate(day).Add(day+k.At))) {
		_, err := k.Write(ctx, daily, "", false)
		if err == nil {
			err = k.dropOld(ctx)
		}
		if err != nil && ctx.Err() == nil {
			k.Log.Error("the daily backup has failed", "error", err)
		}
	}
}

func (k *Keeper) dropOld(ctx context.Context) error {
	store, err := k.Mounts.Beside(k.resolve("", false), false)
	if err != nil {
		return err
	}
	defer store.Close()
	var names []string
	for info, err := range store.List(ctx, "/") {
		if err != nil {
			return err
		}
		if strings.HasPrefix(info.Name, daily) && !info.Dir {
			names = append(names, info.Name)
		}
	}
	slices.Sort(names)
	for _, name := range names[:max(0, len(names)-k.Retained)] {
		err = errors.Join(err, store.Remove(ctx, "/"+name, false))
	}
	return err
}
