package conf

import (
	"errors"
	"slices"
)

// Role is the kind of process that loads a configuration. It picks which
// ALLUXIO_*_JAVA_OPTS variable applies on top of ALLUXIO_JAVA_OPTS.
type Role int

// The roles. AnyRole reads none of the variables that belong to one role.
const (
	AnyRole Role = iota
	MasterRole
	WorkerRole
	UserRole
)

// Options is what a program adds to the site file and the environment.
type Options struct {
	Role Role
	// Defaults replaces built-in defaults. Cluster defaults do not override it.
	Defaults map[string]string
	// Flags holds the -D values of the command line; see [SplitFlags].
	Flags map[string]string
	// Runtime overrides every other source.
	Runtime map[string]string
	// Isolated reads no site file and no ALLUXIO_* variable.
	Isolated bool
}

// Config is a loaded configuration. It is immutable.
type Config struct {
	given    assignments
	settings map[string]*setting // by folded name
	warnings []string
}

// Load reads and checks the configuration. Its error joins every problem that
// it found, each with the place, the key and the value.
func Load(opts Options) (*Config, error) {
	src := readSources(opts)
	r := resolveAll(src.merged())
	if err := errors.Join(slices.Concat(src.problems, r.problems)...); err != nil {
		return nil, err
	}
	c := &Config{given: r.given, settings: r.settings}
	c.warnings = slices.Concat(src.warnings, c.ineffectiveKeys(), c.exposedJournal())
	return c, nil
}

// Warnings describes what is set but does not do what its author may expect:
// unknown keys, keys without effect and duplicates.
func (c *Config) Warnings() []string {
	return slices.Clone(c.warnings)
}

// Validate runs the checks of every role and reports each problem once. It
// does not look at the file system, so it can judge another machine's file.
func (c *Config) Validate() error {
	v := c.view(AnyRole)
	v.master()
	v.worker()
	v.client()
	return v.err()
}

// LoadProcess reads only the settings that the daemons of one machine share. It
// overlooks problems with other keys, so that a mistake made in the site file
// while a daemon runs does not keep anyone from finding and stopping it.
func LoadProcess(opts Options) (ProcessSettings, error) {
	r := newResolver(readSources(opts).merged())
	workDir, _ := r.value("alluxio.work.dir") // the resolver keeps the problems
	logsDir, _ := r.value("alluxio.logs.dir")
	return ProcessSettings{WorkDir: workDir, LogsDir: logsDir}, errors.Join(r.problems...)
}
