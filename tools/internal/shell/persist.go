package shell

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func persist(a *app.App) *cobra.Command {
	var options sdk.PersistOptions
	cmd := connected(a, "persist [-p <n>] [-t <time>] [-w <time>] <path>...", "Write files and trees to the under-store, and wait for that", cobra.MinimumNArgs(1), func(s *session) error {
		files, bytes := s.unpersisted()
		s.Say("Found %d files to persist.", files)
		meter := s.Meter(s.ctx, func(context.Context) int64 { return bytes })
		defer meter.Close()
		done, failed := 0, 0
		options.Done = func(info *sdk.FileInfo, err error) {
			if err != nil {
				failed++
				s.report(err)
			} else if needsPersist(info) {
				done++
				meter.Add(info.Size())
				s.Say("(%d/%d) Successfully persisted file: %s", done, max(done, files), info.Path)
			}
		}
		return s.each(s.args, func(s *session, path string) error {
			before := failed
			if err := s.client.Persist(s.ctx, path, &options); failed == before {
				return err
			}
			return nil
		})
	})
	app.ParallelFlag(cmd, &options.Parallel, "parallelism", "p", "16", "how many files to persist at once")
	app.TimeFlag(cmd, &options.Timeout, "timeout", "t", "20min", "how long to wait for each file; 0 is for ever")
	app.TimeFlag(cmd, &options.Delay, "wait", "w", "0", "how long to wait before each file's first attempt")
	return app.Explain(cmd, "For a file that fails or times out, the master keeps trying.")
}

func needsPersist(info *sdk.FileInfo) bool { return !info.IsDir() && info.Persistence != sdk.Persisted }

// unpersisted leaves what fails for the persist to report.
func (s *session) unpersisted() (files int, bytes int64) {
	for _, pattern := range s.args {
		for path, err := range s.expand(pattern) {
			if err != nil {
				continue
			}
			for info, err := range s.client.Walk(s.ctx, path, nil) {
				if err == nil && needsPersist(info) {
					files, bytes = files+1, bytes+info.Size()
				}
			}
		}
	}
	return files, bytes
}
