// Package hdfs is the under-store in a directory of HDFS.
//
// A file's version is its length, time and id. Files are staged in .varve-staging
// of the root, and published by rename. So the tree must not span encryption zones.
//
// The client library has no contexts, takes one call at a time and fills caches
// without a lock. So each call, reader and writer has a session to itself, which
// it ends by closing the sockets. A store is safe for concurrent use.
package hdfs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"path"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	gohdfs "github.com/colinmarc/hdfs/v2"
	"github.com/colinmarc/hdfs/v2/hadoopconf"

	"github.com/varvefs/varve/internal/errs"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/internal/paths"
)

// Options says how to reach HDFS.
type Options struct {
	// Files are Hadoop's XML files, the later ones winning. With OptionalFiles, one
	// that is missing is no error.
	Files         []string
	OptionalFiles bool
	// Properties are Hadoop's too, and win over the files.
	Properties map[string]string
	// User is the name to give without Kerberos.
	User string
	// Principal logs in with Keytab, at the servers that Krb5Conf names.
	Principal, Keytab, Krb5Conf string
	// Timeout bounds the wait for a namenode or a datanode, and the search for an
	// active namenode.
	Timeout time.Duration
}

const defaultPort = "8020"

type store struct {
	*pool
	authority, root string
	conf            hadoopconf.HadoopConf
}

// New returns the store below a directory. The authority is a namenode's host and
// port, a nameservice, or empty for fs.defaultFS.
func New(authority, root string, options Options) (ufs.Store, error) {
	conf, err := loadConf(options)
	if err != nil {
		return nil, err
	}
	client := gohdfs.ClientOptionsFromConf(conf)
	if client.Addresses, err = namenodes(conf, authority); err != nil {
		return nil, err
	}
	p, err := newPool(client, options)
	if err != nil {
		return nil, err
	}
	return &store{pool: p, authority: authority, root: path.Clean("/" + root), conf: conf}, nil
}

func namenodes(conf hadoopconf.HadoopConf, authority string) ([]string, error) {
	addresses := conf.NamenodesForNameservice(authority)
	switch {
	case addresses != nil:
	case authority == "":
		if addresses = conf.Namenodes(); addresses == nil {
			return nil, errs.New(errs.Invalid, "the URI names no namenode, and the Hadoop configuration has no fs.defaultFS")
		}
	case slices.Contains(strings.Split(strings.ReplaceAll(conf["dfs.nameservices"], " ", ""), ","), authority):
		return nil, errs.New(errs.Invalid, "the Hadoop configuration has no dfs.namenode.rpc-address for the nameservice %s", authority)
	default:
		addresses = []string{authority}
	}
	for i, address := range addresses {
		if _, _, err := net.SplitHostPort(address); err != nil {
			addresses[i] = net.JoinHostPort(strings.Trim(address, "[]"), defaultPort)
		}
	}
	return addresses, nil
}

func (s *store) Traits() ufs.Traits {
	return ufs.Traits{
		Remote: true, Location: "hdfs://" + strings.ToLower(strings.Join(s.client.Addresses, ",")) + strings.TrimSuffix(s.root, "/") + "/",
		CheckPath: checkPath, ListedBefore: asciiStart,
	}
}

func checkPath(p string) error {
	switch {
	case strings.Contains(p, ":"):
		return errs.New(errs.Invalid, "HDFS allows no colon in a name")
	case strings.Contains(p+"/", "/.snapshot/"):
		return errs.New(errs.Invalid, "HDFS reserves the name .snapshot")
	}
	return paths.Check(p, 255)
}

// asciiStart is as far as a name says how far a listing has come, because a
// namenode compares bytes as signed numbers.
func asciiStart(name string) string {
	if at := strings.IndexFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }); at >= 0 {
		return name[:at]
	}
	return name
}

func (s *store) Check(ctx context.Context) (err error) {
	const patience = 10 * time.Second
	for range s.client.Addresses { // one that hangs is not tried first again
		ctx, cancel := context.WithTimeout(ctx, patience)
		err = s.explain("reach", s.root, s.once(ctx, func(c *gohdfs.Client) error {
			info, err := c.Stat(s.root)
			if err == nil && !info.IsDir() {
				return errs.New(errs.NotDir, "not a directory")
			}
			return err
		}))
		if cancel(); !errors.Is(err, ufs.ErrUnavailable) {
			break
		}
	}
	// A namenode that wants Kerberos may hang up before it has said so.
	if errors.Is(err, ufs.ErrUnavailable) && s.login == nil && !strings.Contains(err.Error(), "dial ") {
		err = fmt.Errorf("%w; is that a namenode's RPC port, and does it take clients without Kerberos?", err)
	}
	return err
}

// name returns where a path is in HDFS.
func (s *store) name(p string) (string, error) {
	relative, err := paths.Relative(p)
	return path.Join(s.root, relative), err
}

// at makes calls about a path, again if no namenode could answer them.
func (s *store) at(ctx context.Context, op, p string, do func(c *gohdfs.Client, name string) error) error {
	name, err := s.name(p)
	if err != nil {
		return err
	}
	return s.explain(op, name, s.persist(ctx, func() error {
		return s.once(ctx, func(c *gohdfs.Client) error { return do(c, name) })
	}))
}

func describe(found fs.FileInfo) ufs.Info {
	status := statusOf(found)
	info := ufs.Info{
		Name: found.Name(), Dir: found.IsDir(), Modified: found.ModTime(), Sticky: found.IsDir() && found.Mode()&fs.ModeSticky != 0,
		Attrs: ufs.Attrs{Owner: status.GetOwner(), Group: status.GetGroup(), Mode: found.Mode().Perm()},
	}
	if !info.Dir {
		info.Length, info.Version = found.Size(), fmt.Sprintf("%d-%d-%d", found.Size(), status.GetModificationTime(), status.GetFileId())
	}
	return info
}

func statusOf(found fs.FileInfo) *gohdfs.FileStatus { return found.Sys().(*gohdfs.FileStatus) }

// erasureCoded files have their bytes in stripes, which the library would take for whole blocks.
func erasureCoded(found fs.FileInfo) bool { return statusOf(found).GetEcPolicy() != nil }

var errErasureCoded = errs.New(errs.Unsupported, "Varve cannot read or write erasure-coded files; use a directory with replication")
