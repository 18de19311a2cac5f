package shell

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/varvefs/varve/tools/internal/app"
)

// rights makes a command whose first argument is for all of its paths.
func rights(a *app.App, use, short string, run func(s *session, recursive bool) error) *cobra.Command {
	recursive := false
	cmd := connected(a, use, short, cobra.MinimumNArgs(2), func(s *session) error { return run(s, recursive) })
	cmd.Flags().BoolVarP(&recursive, "recursive", "R", false, "change all that is below too")
	return cmd
}

func chmod(a *app.App) *cobra.Command {
	return app.Explain(rights(a, "chmod [-R] <mode> <path>...", "Set permissions", func(s *session, recursive bool) error {
		mode, err := parseMode(s.args[0])
		if err != nil {
			return err
		}
		change := s.client.Chmod
		if recursive {
			change = s.client.ChmodAll
		}
		return s.each(s.args[1:], func(s *session, path string) error {
			return s.confirm(change(s.ctx, path, mode), "Changed permission of %s to %o", shown(path), mode)
		})
	}), "The mode is octal, or like u=rwx,g=rx, in which a class that is left out gets nothing.")
}

func parseMode(text string) (mode fs.FileMode, _ error) {
	wrong := fmt.Errorf("%q is not a mode; write it as 750 or u=rwx,g=rx (there is no +, - or sticky bit)", text)
	if octal, err := strconv.ParseUint(text, 8, 9); err == nil {
		return fs.FileMode(octal), nil
	}
	for clause := range strings.SplitSeq(text, ",") {
		who, what, ok := strings.Cut(clause, "=")
		if !ok || who == "" || strings.Trim(who, "ugoa") != "" || strings.Trim(what, "rwx") != "" {
			return 0, wrong
		}
		var classes, bits fs.FileMode
		for _, class := range who {
			classes |= map[rune]fs.FileMode{'u': 0o700, 'g': 0o070, 'o': 0o007, 'a': 0o777}[class]
		}
		for _, right := range what {
			bits |= 0o444 >> strings.IndexRune("rwx", right)
		}
		mode = mode&^classes | classes&bits
	}
	return mode, nil
}

func chown(a *app.App) *cobra.Command {
	return rights(a, "chown [-R] <owner>[:<group>] <path>...", "Give files away; for a superuser", func(s *session, recursive bool) error {
		owner, group, both := strings.Cut(s.args[0], ":")
		switch {
		case owner == "" || both && group == "":
			return fmt.Errorf("%q is neither owner nor owner:group", s.args[0])
		case both:
			return s.giveAway(owner, group, recursive, "Changed owner:group of %s to %s.")
		default:
			return s.giveAway(owner, "", recursive, "Changed owner of %s to %s")
		}
	})
}

func chgrp(a *app.App) *cobra.Command {
	return rights(a, "chgrp [-R] <group> <path>...", "Set the group", func(s *session, recursive bool) error {
		if s.args[0] == "" {
			return errors.New("the group is empty")
		}
		return s.giveAway("", s.args[0], recursive, "Changed group of %s to %s")
	})
}

func (s *session) giveAway(owner, group string, recursive bool, format string) error {
	change := s.client.Chown
	if recursive {
		change = s.client.ChownAll
	}
	return s.each(s.args[1:], func(s *session, path string) error {
		return s.confirm(change(s.ctx, path, owner, group), format, shown(path), s.args[0])
	})
}
