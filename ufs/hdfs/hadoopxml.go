package hdfs

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/colinmarc/hdfs/v2/hadoopconf"

	"github.com/varvefs/varve/internal/errs"
)

// maxDepth bounds includes within includes, and references within references.
const maxDepth = 20

// loadConf reads what the library's own reader does not: files by name, blanks
// around values, XInclude and ${}.
func loadConf(options Options) (hadoopconf.HadoopConf, error) {
	conf := hadoopconf.HadoopConf{}
	for _, file := range options.Files {
		if _, err := os.Stat(file); options.OptionalFiles && errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err := readFile(conf, file, 0); err != nil {
			return nil, errs.New(errs.Invalid, "alluxio.underfs.hdfs.configuration: %v", err)
		}
	}
	maps.Copy(conf, options.Properties)
	return expand(conf), nil
}

func readFile(conf hadoopconf.HadoopConf, file string, depth int) error {
	text, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	if err := parse(conf, text, func(href string) error {
		if href = strings.TrimPrefix(href, "file://"); !filepath.IsAbs(href) {
			href = filepath.Join(filepath.Dir(file), href)
		}
		if depth == maxDepth {
			return errors.New("the includes go round in a circle")
		}
		return readFile(conf, href, depth+1)
	}); err != nil && depth == 0 {
		return fmt.Errorf("%s: %w", file, err)
	} else if err != nil {
		return err
	}
	return nil
}

func parse(conf hadoopconf.HadoopConf, text []byte, include func(href string) error) error {
	var document struct {
		XMLName xml.Name `xml:"configuration"`
		Items   []struct {
			XMLName  xml.Name
			Name     string    `xml:"name"`
			Value    string    `xml:"value"`
			Href     string    `xml:"href,attr"`
			Fallback *struct{} `xml:"fallback"`
		} `xml:",any"`
	}
	if err := xml.Unmarshal(text, &document); err != nil {
		return err
	}
	for _, item := range document.Items {
		switch item.XMLName.Local {
		case "property":
			conf[strings.TrimSpace(item.Name)] = strings.TrimSpace(item.Value)
		case "include":
			if err := include(item.Href); err != nil && (item.Fallback == nil || !errors.Is(err, fs.ErrNotExist)) {
				return err
			}
		}
	}
	return nil
}

var reference = regexp.MustCompile(`\$\{[^${}]+\}`)

// expand leaves a reference that it cannot resolve as it is, as Hadoop does.
func expand(conf hadoopconf.HadoopConf) hadoopconf.HadoopConf {
	const longest = 4096
	expanded := maps.Clone(conf)
	for key, value := range conf {
		for i := 0; i < maxDepth && len(value) < longest; i++ {
			value = reference.ReplaceAllStringFunc(value, func(ref string) string {
				name := ref[2 : len(ref)-1]
				found, ok := conf[name]
				if variable, isEnv := strings.CutPrefix(name, "env."); isEnv {
					found, ok = os.LookupEnv(variable)
				}
				if !ok || len(found) > longest {
					return ref
				}
				return found
			})
		}
		expanded[key] = value
	}
	return expanded
}
