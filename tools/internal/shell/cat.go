package shell

import (
	"crypto/md5"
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

func checksum(a *app.App) *cobra.Command {
	return eachPath(a, "checksum <path>...", "Print the MD5 of files, without caching them", func(s *session, path string) error {
		hash := md5.New()
		if err := s.read(path, sdk.NoCache, func(file *sdk.File) (int64, error) { return file.WriteTo(hash) }); err != nil {
			return err
		}
		s.Print("md5sum: %x", hash.Sum(nil))
		s.Say("")
		return nil
	})
}

func head(a *app.App) *cobra.Command {
	return end(a, "head", "Print the start of files", func(int64, int64) int64 { return 0 })
}

func tail(a *app.App) *cobra.Command {
	return end(a, "tail", "Print the end of files", func(size, wanted int64) int64 { return max(0, size-wanted) })
}

func end(a *app.App, name, short string, start func(size, wanted int64) int64) *cobra.Command {
	var wanted int64
	cmd := eachPath(a, name+" [-c <size>] <path>...", short, func(s *session, path string) error {
		return s.read(path, "", func(file *sdk.File) (int64, error) {
			if _, err := file.Seek(start(file.Info().Size(), wanted), io.SeekStart); err != nil {
				return 0, err
			}
			return io.Copy(s.Out, io.LimitReader(file, wanted))
		})
	})
	app.SizeFlag(cmd, &wanted, "bytes", "c", "1KB", "how much to print")
	return cmd
}

func (s *session) download(path string, to io.Writer) error {
	return s.read(path, "", func(file *sdk.File) (int64, error) { return file.WriteTo(to) })
}

// read passes on some of a finished file. If that turns out to have been replaced
// before a byte is out, the new content will do.
func (s *session) read(path string, readType sdk.ReadType, pass func(*sdk.File) (int64, error)) error {
	for first := true; ; first = false {
		file, err := s.client.Open(s.ctx, path, &sdk.OpenOptions{ReadType: readType})
		if errors.Is(err, sdk.ErrIsDir) {
			return fmt.Errorf(`Path "%s" must be a file.`, path) //nolint:staticcheck,revive // Alluxio's wording
		}
		if err != nil {
			return err
		}
		written, err := pass(file)
		_ = file.Close() // it was only read
		if !file.Info().Complete {
			return fmt.Errorf("read %s: the file is still being written", path)
		}
		if !first || written > 0 || !errors.Is(err, sdk.ErrChanged) {
			return err
		}
	}
}
