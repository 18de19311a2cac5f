package conf

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

// A later variable overrides an earlier one, so the 1.x names come first.
var variables = []struct{ name, key string }{
	{"ALLUXIO_HOME", "alluxio.home"},
	{"ALLUXIO_CONF_DIR", confDirKey},
	{"ALLUXIO_LOGS_DIR", "alluxio.logs.dir"},
	{"ALLUXIO_USER_LOGS_DIR", "alluxio.user.logs.dir"},
	{"ALLUXIO_MASTER_HOSTNAME", "alluxio.master.hostname"},
	{"ALLUXIO_UNDERFS_ADDRESS", rootUFSKey},
	{"ALLUXIO_MASTER_MOUNT_TABLE_ROOT_UFS", rootUFSKey},
	{"ALLUXIO_RAM_FOLDER", topTierPathKey},
	{"ALLUXIO_WORKER_MEMORY_SIZE", ramdiskSizeKey},
	{"ALLUXIO_WORKER_RAMDISK_SIZE", ramdiskSizeKey},
}

var roleOptions = map[Role]string{
	MasterRole: "ALLUXIO_MASTER_JAVA_OPTS",
	WorkerRole: "ALLUXIO_WORKER_JAVA_OPTS",
	UserRole:   "ALLUXIO_USER_JAVA_OPTS",
}

func (s *sources) readEnvironment(role Role) {
	for _, v := range variables {
		value := trim(os.Getenv(v.name))
		if value == "" {
			continue
		}
		values := map[string]string{v.key: value}
		if v.key == topTierPathKey {
			values[tierKey(0, "alias")] = "MEM"
		}
		s.override(sourceSystem, fromMap(v.name, values))
	}
	s.readJavaOptions("ALLUXIO_JAVA_OPTS")
	if name, ok := roleOptions[role]; ok {
		s.readJavaOptions(name)
	}
}

// readJavaOptions takes the -D words of a variable. The others are for a JVM.
func (s *sources) readJavaOptions(variable string) {
	words, err := splitWords(os.Getenv(variable))
	if err != nil {
		s.problems = append(s.problems, fmt.Errorf("%s: %w", variable, err))
		return
	}
	values := map[string]string{}
	for _, word := range words {
		if definition, ok := strings.CutPrefix(word, "-D"); ok {
			// Java allows -Dname without a value, and such variables were written for it.
			name, value, _ := strings.Cut(definition, "=")
			values[name] = value
		}
	}
	s.override(sourceSystem, fromMap(variable, values))
}

// splitWords splits at blanks outside single and double quotes.
func splitWords(s string) ([]string, error) {
	var (
		words []string
		word  strings.Builder
		open  byte
	)
	for _, r := range []byte(s + " ") {
		switch {
		case open != 0 && r == open:
			open = 0
		case open == 0 && (r == '"' || r == '\''):
			open = r
		case open != 0 || r > ' ':
			word.WriteByte(r)
		case word.Len() > 0:
			words = append(words, word.String())
			word.Reset()
		}
	}
	if open != 0 {
		return nil, errors.New("a quote is not closed")
	}
	return words, nil
}
