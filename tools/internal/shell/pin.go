package shell

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

func pin(a *app.App) *cobra.Command {
	cmd := connected(a, "pin <path>... [<medium>...]", "Keep files and trees in the cache", cobra.MinimumNArgs(1), func(s *session) error {
		paths := len(s.args)
		if at := slices.IndexFunc(s.args[1:], func(arg string) bool { return !strings.Contains(arg, "/") }); at >= 0 {
			paths = at + 1
		}
		media := strings.Fields(strings.ToUpper(strings.Join(s.args[paths:], " ")))
		return s.each(s.args[:paths], func(s *session, path string) error {
			return s.confirm(s.client.Pin(s.ctx, path, media...), "File '%s' was successfully pinned.", shown(path))
		})
	})
	return app.Explain(cmd, "The workers fetch what is missing in the background. What is added to a pinned directory is pinned too.")
}

func unpin(a *app.App) *cobra.Command {
	return eachPath(a, "unpin <path>...", "Let files and trees be evicted again", func(s *session, path string) error {
		return s.confirm(s.client.Unpin(s.ctx, path), "File '%s' was successfully unpinned.", shown(path))
	})
}
