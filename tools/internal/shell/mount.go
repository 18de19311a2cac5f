package shell

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/tools/internal/admin"
	"github.com/varvefs/varve/tools/internal/app"
)

// mountFlags are those of mount and updateMount.
type mountFlags struct {
	readOnly, shared bool
	options          []string
}

func (f *mountFlags) addTo(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&f.readOnly, "readonly", false, "refuse every change to the under-store")
	cmd.Flags().BoolVar(&f.shared, "shared", false, "give everybody the owner's rights on what is found there")
	cmd.Flags().StringArrayVar(&f.options, "option", nil, "a key=value for this under-store, such as s3a.accessKeyId=...")
	return cmd
}

// send does not quote a bad option, which may be a secret.
func (f *mountFlags) send(s *session, call func(*sdk.MountOptions) ([]string, error)) error {
	options := &sdk.MountOptions{ReadOnly: f.readOnly, Shared: f.shared, Properties: map[string]string{}}
	for i, option := range f.options {
		key, value, ok := strings.Cut(option, "=")
		if !ok || strings.Trim(value, "=") == "" {
			return fmt.Errorf("--option number %d is not of the form key=value", i+1)
		}
		options.Properties[key] = value
	}
	warnings, err := call(options)
	for _, warning := range warnings {
		s.Warn("warning: %s", warning)
	}
	return err
}

func mount(a *app.App) *cobra.Command {
	f, json := new(mountFlags), false
	args := func(_ *cobra.Command, args []string) error {
		if len(args) != 2 && (len(args) != 0 || f.readOnly || f.shared || len(f.options) > 0) || len(args) > 0 && json {
			return errors.New("give a path and an under-store's URI, or nothing to list the mounts")
		}
		return nil
	}
	const use = "mount [--readonly] [--shared] [--option key=value]... [<path> <uri>]"
	return f.addTo(app.JSONFlag(connected(a, use, "Mount an under-store, or list the mounts", args, func(s *session) error {
		if len(s.args) == 0 {
			return admin.ListMounts(s.ctx, a, s.client, json)
		}
		err := f.send(s, func(options *sdk.MountOptions) ([]string, error) {
			return s.client.Mount(s.ctx, s.args[0], s.args[1], options)
		})
		if err == nil {
			s.Print("Mounted %s at %s", s.args[1], shown(s.args[0]))
		}
		return err
	}), &json))
}

func updateMount(a *app.App) *cobra.Command {
	f := new(mountFlags)
	const use = "updateMount [--readonly] [--shared] [--option key=value]... <path>"
	return f.addTo(connected(a, use, "Replace all options of a mount", cobra.ExactArgs(1), func(s *session) error {
		err := f.send(s, func(options *sdk.MountOptions) ([]string, error) {
			return s.client.UpdateMount(s.ctx, s.args[0], options)
		})
		if err == nil {
			s.Print("Updated mount point options at %s", shown(s.args[0]))
		}
		return err
	}))
}

func unmount(a *app.App) *cobra.Command {
	cmd := eachPath(a, "unmount <path>...", "Forget a mount, and leave its under-store as it is", func(s *session, path string) error {
		err := s.client.Unmount(s.ctx, path)
		if err == nil {
			s.Say("Unmounted %s", shown(path))
		}
		return err
	})
	cmd.Aliases = []string{"umount"}
	return cmd
}
