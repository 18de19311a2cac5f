package conf

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"
)

// SplitFlags takes every -Dkey=value (or -D key=value) out of a command line,
// and drops the -X flags that old scripts pass for the JVM. The last value of
// a key wins. A "--" and all that follows it stay in rest untouched.
func SplitFlags(args []string) (flags map[string]string, rest []string, err error) {
	// pflag sees only the -D flags: it would reject or swallow the command's own.
	var defines []string
scan:
	for i := 0; i < len(args); i++ {
		switch arg := args[i]; {
		case arg == "--":
			rest = append(rest, args[i:]...)
			break scan
		case arg == "-D":
			if i++; i == len(args) {
				return nil, nil, errors.New("-D: write -Dkey=value")
			}
			defines = append(defines, arg, args[i])
		case strings.HasPrefix(arg, "-D"):
			defines = append(defines, "-D", arg[len("-D"):])
		case strings.HasPrefix(arg, "-X") && arg != "-X":
		default:
			rest = append(rest, arg)
		}
	}

	set := pflag.NewFlagSet("varve", pflag.ContinueOnError)
	// StringToString would split values at commas.
	definitions := set.StringArrayP("define", "D", nil, "set a configuration key")
	if err := set.Parse(defines); err != nil {
		return nil, nil, err
	}
	flags = map[string]string{}
	for _, d := range *definitions {
		name, value, ok := strings.Cut(d, "=")
		if !ok || name == "" {
			return nil, nil, fmt.Errorf("-D%s: write -Dkey=value", leadingName(d))
		}
		flags[name] = value
	}
	return flags, rest, nil
}
