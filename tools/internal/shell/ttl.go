package shell

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/conf"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

var errNegativeTTL = errors.New("the time cannot be negative; unsetTtl removes a TTL")

func setTTL(a *app.App) *cobra.Command {
	var given string
	const use = "setTtl [--action delete|free|delete_alluxio] <path>... <time>"
	cmd := connected(a, use, "Have a file or a tree deleted or freed after a time", cobra.MinimumNArgs(2), func(s *session) error {
		last, action := len(s.args)-1, sdk.TTLAction(strings.ToUpper(given))
		ttl, err := conf.ParseDuration(s.args[last])
		if err != nil {
			return err
		}
		if ttl < 0 {
			return errNegativeTTL
		}
		return s.each(s.args[:last], func(s *session, path string) error {
			err := s.client.SetTTL(s.ctx, path, ttl, action)
			if err == nil && action == sdk.TTLDelete {
				s.Warn("warning: %s will be deleted from the under-store too, unless that is read-only; --action free or delete_alluxio keeps it there", shown(path))
			}
			return s.confirm(err, "TTL of path '%s' was successfully set to %d milliseconds, with expiry action set to %s", shown(path), ttl.Milliseconds(), action)
		})
	})
	cmd.Flags().StringVar(&given, "action", "delete", "delete, in the under-store too; free; or delete_alluxio, which leaves the under-store")
	app.Offer(cmd, "action", "delete", "free", "delete_alluxio")
	cmd.Flags().BoolFuncP("never", "1", "", func(string) error { return errNegativeTTL }) // which is what -1 looks like
	cmd.Flags().Lookup("never").Hidden = true
	return app.Explain(cmd, "The time counts from now. A bare number is milliseconds; 30s, 5min, 2h and 7d work too.")
}

func unsetTTL(a *app.App) *cobra.Command {
	return eachPath(a, "unsetTtl <path>...", "Remove a path's own TTL", func(s *session, path string) error {
		return s.confirm(s.client.UnsetTTL(s.ctx, path), "TTL of file '%s' was successfully removed.", shown(path))
	})
}
