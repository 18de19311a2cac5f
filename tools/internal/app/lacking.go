package app

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

// Lacks gives a group the commands of Alluxio's that Varve does not have, so that each
// can say what to use. A key may have several names, apart by spaces.
func Lacks(group *cobra.Command, code int, advice map[string]string) {
	for names, instead := range advice {
		for name := range strings.FieldsSeq(names) {
			group.AddCommand(&cobra.Command{
				Use: name, Short: instead, Hidden: true, DisableFlagParsing: true,
				RunE: func(cmd *cobra.Command, _ []string) error {
					return &Exit{code, fmt.Errorf("%s is not supported: %s", cmd.CommandPath(), instead)}
				},
			})
		}
	}
}

// Idle gives a command a flag of Alluxio's that has nothing to do in Varve, and says
// so when it is used.
func (a *App) Idle(cmd *cobra.Command, name string, takesValue bool, why string) {
	warn := func(string) error {
		a.Warn("warning: --%s has no effect: %s", name, why)
		return nil
	}
	if takesValue {
		cmd.Flags().Func(name, "has no effect: "+why, warn)
	} else {
		cmd.Flags().BoolFunc(name, "has no effect: "+why, warn)
	}
}

// JSONFlag gives a command the flag --json.
func JSONFlag(cmd *cobra.Command, on *bool) *cobra.Command {
	cmd.Flags().BoolVar(on, "json", false, "print JSON, one object a line")
	return cmd
}
