package hdfs

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	gohdfs "github.com/colinmarc/hdfs/v2"
	"github.com/colinmarc/hdfs/v2/hadoopconf"

	"github.com/varvefs/varve/internal/teststore"
	"github.com/varvefs/varve/ufs"
	"github.com/varvefs/varve/ufs/ufstest"
)

func must(t testing.TB, failures ...error) {
	t.Helper()
	if err := errors.Join(failures...); err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, target error, words string) {
	t.Helper()
	if !errors.Is(err, target) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got %v, want %v with %q", err, target, words)
	}
}

func start(t *testing.T, kind string) *teststore.HDFS {
	teststore.NeedJDK(t)
	cluster, err := teststore.StartHDFS(kind)
	must(t, err)
	t.Cleanup(func() { must(t, cluster.Close()) })
	return cluster
}

func open(t *testing.T, cluster *teststore.HDFS, adjust func(*Options)) (ufs.Store, *teststore.Dir) {
	dir, err := cluster.NewDir()
	must(t, err)
	given := dir.Options()
	options := Options{
		Files: []string{given["alluxio.underfs.hdfs.configuration"]}, User: dir.Superuser, Timeout: time.Minute,
		Principal: given["alluxio.master.principal"], Keytab: given["alluxio.master.keytab.file"], Krb5Conf: given["varve.underfs.hdfs.krb5.conf"],
	}
	if adjust != nil {
		adjust(&options)
	}
	store, err := New(strings.TrimSuffix(strings.TrimPrefix(dir.URI(), "hdfs://"), dir.Root), dir.Root, options)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store, dir
}

func conform(t *testing.T, cluster *teststore.HDFS) {
	ufstest.Run(t, func(t *testing.T) ufs.Store { store, _ := open(t, cluster, nil); return store })
}

func put(t *testing.T, store ufs.Store, path string, attrs ufs.Attrs) (ufs.Info, error) {
	id := strings.ReplaceAll(path, "/", "-")
	upload, err := store.Stage(t.Context(), id)
	if err != nil {
		return ufs.Info{}, err
	}
	_, err = io.WriteString(upload, "data")
	must(t, err)
	receipt, err := upload.Finish()
	must(t, err)
	return store.Publish(t.Context(), ufs.Staged{ID: id, Receipt: receipt, Length: 4}, path, attrs, false)
}

func TestPlainCluster(t *testing.T) {
	cluster := start(t, teststore.Plain)
	conform(t, cluster)

	t.Run("OwnersAreKeptAsFarAsHDFSAllows", func(t *testing.T) {
		store, dir := open(t, cluster, func(o *Options) { o.Properties = map[string]string{"dfs.replication": "2", "dfs.blocksize": "2m"} })
		want := ufs.Attrs{Owner: "alice", Group: "staff", Mode: 0o640}
		if info, err := put(t, store, "/file", want); err != nil || info.Attrs != want {
			t.Fatalf("%+v, %v", info, err)
		}
		must(t, dir.Do(func(c *gohdfs.Client) error {
			info, err := c.Stat(dir.Root + "/file")
			if found, _ := info.(*gohdfs.FileInfo); err == nil && (found.Replication() != 2 || found.BlockSize() != 2<<20) {
				t.Errorf("the file is %v", found.Sys())
			}
			return err
		}))

		store, dir = open(t, cluster, func(o *Options) { o.User = "bob" })
		_, err := put(t, store, "/file", want)
		wantError(t, err, fs.ErrPermission, "as the HDFS user bob")
		must(t, dir.Do(func(c *gohdfs.Client) error { return c.Chmod(dir.Root, 0o777) }), dir.Put("/plain", nil))
		if info, err := put(t, store, "/file", want); err != nil || info.Owner != "bob" || info.Mode != 0o640 {
			t.Fatalf("%+v, %v", info, err)
		}
		_, err = store.Stat(t.Context(), "/plain/below")
		wantError(t, err, fs.ErrNotExist, "")
	})

	t.Run("CloseWaitsForANamenodeThatIsTwoBlocksBehind", func(t *testing.T) {
		store, _ := open(t, cluster, nil)
		upload, err := store.Stage(t.Context(), "late")
		must(t, err, cluster.Lag())
		_, err = upload.Write(make([]byte, 4<<20+1))
		must(t, err)
		receipt, err := upload.Finish()
		must(t, err)
		if info, err := store.Publish(t.Context(), ufs.Staged{ID: "late", Receipt: receipt, Length: 4<<20 + 1}, "/file", ufs.Attrs{}, false); err != nil || info.Length != 4<<20+1 {
			t.Fatalf("%+v, %v", info, err)
		}
	})

	t.Run("ReadThatBreaksOffIsAnError", func(t *testing.T) {
		store, dir := open(t, cluster, nil)
		data := bytes.Repeat([]byte("0123456789"), 1<<20)
		must(t, dir.Put("/file", data))
		info, err := store.Stat(t.Context(), "/file")
		must(t, err)
		from, err := store.Read(t.Context(), "/file", info.Version, 0, info.Length)
		must(t, err)
		defer from.Close()
		_, err = io.ReadFull(from, make([]byte, 10))
		must(t, err)
		from.(*reader).kill(nil)
		got, err := io.ReadAll(from)
		if wantError(t, err, ufs.ErrUnavailable, ""); !bytes.HasPrefix(data, got) {
			t.Fatalf("got %d wrong bytes", len(got))
		}
	})

	t.Run("NamenodeRefusesWhatCheckPathDoes", func(t *testing.T) {
		store, dir := open(t, cluster, nil)
		for _, path := range []string{"/a:b", "/.snapshot", "/" + strings.Repeat("n", 256)} {
			if store.Traits().CheckPath(path) == nil || dir.Put(path, nil) == nil {
				t.Errorf("%s is allowed", path)
			}
			_, err := store.Stat(t.Context(), path)
			wantError(t, err, fs.ErrNotExist, "")
		}
	})

	t.Run("HungNamenodeIsPassedOver", func(t *testing.T) {
		store, err := New("pair", "/", Options{User: "anyone", Timeout: 6 * time.Second, Properties: map[string]string{
			"dfs.nameservices": "pair", "dfs.ha.namenodes.pair": "a,b",
			"dfs.namenode.rpc-address.pair.a": silentAddress(t), "dfs.namenode.rpc-address.pair.b": strings.Replace(cluster.Namenode, "127.0.0.1", "localhost", 1),
		}})
		must(t, err)
		defer store.Close()
		_, err = store.Stat(t.Context(), "/data")
		must(t, err)
	})
}

// silentAddress takes connections and says nothing.
func silentAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { must(t, listener.Close()) })
	return listener.Addr().String()
}

func TestHungNamenodeTimesOut(t *testing.T) {
	store, err := New(silentAddress(t), "/", Options{User: "anyone", Timeout: 100 * time.Millisecond})
	must(t, err)
	_, err = store.Stat(t.Context(), "/file")
	wantError(t, err, ufs.ErrUnavailable, "hdfs://127.0.0.1")
	must(t, store.Close())
}

func TestHighAvailability(t *testing.T) {
	cluster := start(t, teststore.HA)
	conform(t, cluster)
	store, _ := open(t, cluster, nil)
	before, err := put(t, store, "/before", ufs.Attrs{Mode: 0o644})
	must(t, err, cluster.Failover())
	if after, err := store.Stat(t.Context(), "/before"); err != nil || after.Version != before.Version {
		t.Fatalf("%+v, %v", after, err)
	}
	_, err = put(t, store, "/after", ufs.Attrs{Mode: 0o644})
	must(t, err)
}

func TestKerberos(t *testing.T) {
	cluster := start(t, teststore.Kerberos)
	conform(t, cluster)
	store, _ := open(t, cluster, func(o *Options) { o.Principal = "nobody" })
	wantError(t, store.Check(t.Context()), fs.ErrPermission, "Kerberos login of nobody")
	store, _ = open(t, cluster, func(o *Options) { o.Files = nil })
	if err := store.Check(t.Context()); err == nil || !strings.Contains(err.Error(), "without Kerberos") {
		t.Fatal(err)
	}
}

func TestHadoopFiles(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"core.xml": `<configuration xmlns:xi="http://www.w3.org/2001/XInclude"><property><name> fs.defaultFS </name><value>
			hdfs://${service}</value></property><xi:include href="more.xml"/><xi:include href="none.xml"><xi:fallback/></xi:include></configuration>`,
		"more.xml": `<configuration><property><name>service</name><value>nn.example.com</value></property></configuration>`,
		"loop.xml": `<configuration><include href="loop.xml"/></configuration>`,
		"text.xml": `dfs.nameservices=x`,
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	store, err := New("", "/data", Options{Files: []string{dir + "/core.xml", dir + "/none.xml"}, OptionalFiles: true, Timeout: time.Second})
	if must(t, err); store.Traits().Location != "hdfs://nn.example.com:8020/data/" {
		t.Fatal(store.Traits().Location)
	}
	for _, name := range []string{"none.xml", "loop.xml", "text.xml"} {
		_, err := New("nn", "/", Options{Files: []string{dir + "/" + name}})
		wantError(t, err, fs.ErrInvalid, name)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("<configuration><property><name>a</name><value>${a}${a}${b}</value></property></configuration>")
	f.Fuzz(func(t *testing.T, text string) {
		conf := hadoopconf.HadoopConf{}
		_ = parse(conf, []byte(text), func(string) error { return nil })
		if expanded := expand(conf); len(expanded) != len(conf) {
			t.Fatalf("%q expands to %q", conf, expanded)
		}
	})
}
