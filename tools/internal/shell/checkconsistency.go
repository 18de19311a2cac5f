package shell

import (
	"fmt"
	"sync"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

type consistencyCheck struct {
	repair  bool
	threads int
}

func checkConsistency(a *app.App) *cobra.Command {
	c := new(consistencyCheck)
	cmd := eachPath(a, "checkConsistency [-r] [-t n] <path>...", "List what differs from the under-store", c.run)
	cmd.Flags().BoolVarP(&c.repair, "repair", "r", false, "take in what the under-store has; no file that it lacks is dropped")
	cmd.Flags().IntVarP(&c.threads, "threads", "t", 8, "how many paths to repair at once")
	return cmd
}

func (c *consistencyCheck) run(s *session, root string) error {
	if c.threads < 1 || c.threads > 1000 {
		return fmt.Errorf("-t %d is not between 1 and 1000", c.threads)
	}
	var batch []string
	found := false
	for path, err := range s.client.Inconsistent(s.ctx, root) {
		switch {
		case err != nil:
			return err
		case c.repair:
			if batch = append(batch, path); len(batch) == c.threads {
				batch = mend(s, batch)
			}
		case !found:
			s.Print("The following files are inconsistent:")
			fallthrough
		default:
			s.Print("%s", path)
		}
		found = true
	}
	if mend(s, batch); !found {
		s.Print("%s is consistent with the under storage system.", shown(root))
	}
	return nil
}

// mend repairs some paths at once, and returns their slice emptied.
func mend(s *session, paths []string) []string {
	failures := make([]error, len(paths))
	var repairs sync.WaitGroup
	for i, path := range paths {
		repairs.Go(func() {
			failures[i] = s.client.Sync(s.ctx, path)
			if info, err := s.client.Stat(s.ctx, path); err == nil && !info.IsDir() && info.Persistence != sdk.Persisted {
				failures[i] = fmt.Errorf("%s is not persisted, and the under-store has another file of that name; rename or remove one of the two", path)
			}
		})
	}
	repairs.Wait()
	for i, path := range paths {
		if s.Print("repairing path: %s", path); failures[i] == nil {
			s.Print("%s repaired", path)
		}
		s.report(failures[i])
	}
	return paths[:0]
}
