package conf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"
)

const (
	siteFileName = "alluxio-site.properties"
	maxSiteFile  = mib

	confDirKey  = "alluxio.conf.dir"
	siteDirsKey = "alluxio.site.conf.dir"
)

// readSite reads the first site file along the search path, if there is one.
func (s *sources) readSite() {
	r := newResolver(s.merged())
	confDir, dirErr := r.value(confDirKey)
	dirs, searchErr := r.value(siteDirsKey)
	if dirErr != nil || searchErr != nil {
		return // Load meets the same problem again, and reports it
	}
	// The folder that was searched stays the conf dir, even if the file in it
	// moves alluxio.home.
	s.viper.SetDefault(confDirKey, &assignment{
		name: confDirKey, value: confDir, literal: true, source: sourceDefault, where: "default",
	})
	if _, err := os.Stat(confDir); errors.Is(err, fs.ErrNotExist) && r.given[confDirKey] != nil {
		s.warnings = append(s.warnings, fmt.Sprintf("%s: the folder %s does not exist, so no site file is read from it", r.given[confDirKey], confDir))
	}
	search := splitList(dirs)
	if r.given[siteDirsKey] == nil {
		search = defaultSiteDirs(confDir) // whole, even if a name holds a comma
	}
	for _, dir := range search {
		file := filepath.Join(dir, siteFileName)
		_, err := os.Lstat(file)
		switch {
		case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
			continue
		case errors.Is(err, fs.ErrPermission) && r.given[confDirKey] == nil && r.given[siteDirsKey] == nil:
			// Nobody asked for this folder: sudo often leaves HOME pointing
			// into another user's.
			s.warnings = append(s.warnings, fmt.Sprintf("%s: not searched for %s: permission denied", dir, siteFileName))
			continue
		}
		if err := s.readSiteFile(file); err != nil {
			s.problems = append(s.problems, fmt.Errorf("read the site file: %w", err))
		}
		return
	}
}

func defaultSiteDirs(confDir string) []string {
	return []string{confDir, filepath.Join(userHome(), ".alluxio"), "/etc/alluxio"}
}

func (s *sources) readSiteFile(file string) error {
	data, err := readSmallFile(file)
	if err != nil {
		return err
	}
	if err := s.codecs.RegisterCodec("properties", siteCodec{s, file}); err != nil {
		return err
	}
	s.viper.SetConfigType("properties")
	return s.viper.ReadConfig(bytes.NewReader(data))
}

func readSmallFile(file string) ([]byte, error) {
	// Opening a FIFO would block, so look first.
	if info, err := os.Stat(file); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", file)
	}
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, maxSiteFile+1))
	if len(data) > maxSiteFile {
		err = fmt.Errorf("%s is larger than the limit of 1 MiB", file)
	}
	return data, errors.Join(err, f.Close())
}

// siteCodec teaches viper the properties syntax.
type siteCodec struct {
	sources *sources
	file    string
}

func (siteCodec) Encode(map[string]any) ([]byte, error) { return nil, errors.ErrUnsupported }

// Decode records bad lines instead of failing, so that the good ones are still
// checked and one run shows every problem.
func (c siteCodec) Decode(data []byte, out map[string]any) error {
	s := c.sources
	found, problems := parseProperties(c.file, data)
	s.problems = append(s.problems, problems...)
	found = slices.DeleteFunc(found, func(a *assignment) bool {
		name := fold(a.name)
		if name != confDirKey && name != siteDirsKey {
			return false
		}
		s.problems = append(s.problems, fmt.Errorf("%s: %s cannot be set in the site file, because the key says where to find that file; use ALLUXIO_CONF_DIR or -D",
			a, quote(a.bare(), false)))
		return true
	})
	for _, a := range found {
		// The bytes do not tell Latin-1 from other code pages. The value is left
		// out because an unknown name may hold part of a credential.
		if a.latin1 {
			s.warnings = append(s.warnings, fmt.Sprintf("%s: is not UTF-8 and was read as Latin-1; save the file as UTF-8 to be sure of its letters", a))
		}
	}
	for name, a := range s.layer(fmt.Sprintf("%s (%s)", sourceSite, c.file), found) {
		out[name] = a
	}
	return nil
}
