package shell

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/app"
)

func cat(a *app.App) *cobra.Command {
	return eachPath(a, "cat <path>...", "Print files", func(s *session, path string) error { return s.download(path, s.Out) })
}

// download copies a finished file. If it turns out to have been replaced before
// a byte is out, the new content will do.
func (s *session) download(path string, to io.Writer) error {
	for first := true; ; first = false {
		file, err := s.client.Open(s.ctx, path, nil)
		if errors.Is(err, sdk.ErrIsDir) {
			return fmt.Errorf(`Path "%s" must be a file.`, path) //nolint:staticcheck,revive // Alluxio's wording
		}
		if err != nil {
			return err
		}
		written, err := file.WriteTo(to)
		_ = file.Close() // it was only read
		if !file.Info().Complete {
			return fmt.Errorf("read %s: the file is still being written", path)
		}
		if !first || written > 0 || !errors.Is(err, sdk.ErrChanged) {
			return err
		}
	}
}
