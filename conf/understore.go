package conf

import (
	"cmp"
	"errors"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// UnderStoreSettings is what a daemon needs to open one mount's store.
type UnderStoreSettings struct {
	S3   S3Settings
	HDFS HDFSSettings
}

// S3Settings comes from s3a.* and alluxio.underfs.*.
type S3Settings struct {
	AccessKey, SecretKey string
	Endpoint, Region     string
	PathStyle            bool
	Proxy                string

	Mode         fs.FileMode
	MarkerSuffix string
	Breadcrumbs  bool
	ListV1       bool
	PageLength   int
	BulkDelete   bool
	Encrypt      bool

	PartSize, CopyPartSize        int64
	Uploads, Copies               int
	RequestTimeout, SocketTimeout time.Duration
}

// HDFSSettings comes from *.underfs.hdfs.*, the keytab keys and Hadoop's variables.
type HDFSSettings struct {
	Files                       []string
	OptionalFiles               bool
	Properties                  map[string]string
	User                        string
	Principal, Keytab, Krb5Conf string
	Timeout                     time.Duration
}

var (
	endpoint = kind{name: "URL or host", normalize: normalizeEndpoint}
	region   = matching("region", `^[\w-]+$`, "is not a region (try us-east-1)", strings.Clone)
	// awsHost captures the region, if the name has one.
	awsHost = regexp.MustCompile(`(?:[.-]([a-z]{2}(?:-[a-z]+)+-\d+))?(?:\.vpce)?\.amazonaws\.com(?:\.cn)?(?:[:/]|$)`)
)

func normalizeEndpoint(s string) (string, error) {
	whole := s
	if !strings.Contains(s, "://") {
		whole = "http://" + s
	}
	switch u, err := url.Parse(whole); {
	case strings.Contains(s, "@"):
		return "", errors.New("holds a user or a credential; give those as s3a.accessKeyId and s3a.secretKey")
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.RawQuery != "" || u.Fragment != "":
		return "", errors.New("is not a server's address (try https://ceph.example.com:7480)")
	}
	return strings.TrimSuffix(s, "/"), nil
}

// UnderStore returns the settings of a mount for a master or a worker.
func (c *Config) UnderStore(role Role, m Mount) (UnderStoreSettings, error) {
	merged, err := c.forMount(m)
	if err != nil {
		return UnderStoreSettings{}, err
	}
	v := &view{Config: merged}
	return UnderStoreSettings{S3: v.s3(), HDFS: v.hdfs(role, m.Options)}, nil
}

func (v *view) s3() S3Settings {
	mode, _ := strconv.ParseUint(v.text(s3Prefix+"default.mode"), 8, 32) // Load has checked it
	s := S3Settings{
		AccessKey: v.text("s3a.accessKeyId"), SecretKey: v.text("s3a.secretKey"),
		Endpoint:  v.text(s3Prefix + "endpoint"),
		Region:    cmp.Or(v.text(s3Prefix+"endpoint.region"), v.text(s3Prefix+"region")),
		PathStyle: v.flag(s3Prefix + "disable.dns.buckets"),

		Mode:         fs.FileMode(mode),
		MarkerSuffix: v.text(s3Prefix + "directory.suffix"),
		Breadcrumbs:  v.flag("alluxio.underfs.object.store.breadcrumbs.enabled"),
		ListV1:       v.flag(s3Prefix + "list.objects.v1"),
		PageLength:   int(v.integer("alluxio.underfs.listing.length")),
		BulkDelete:   v.flag(s3Prefix + "bulk.delete.enabled"),
		Encrypt:      v.flag(s3Prefix + "server.side.encryption.enabled"),

		PartSize: v.size(s3Prefix + "streaming.upload.partition.size"), CopyPartSize: v.size("varve.underfs.s3.copy.part.size"),
		Uploads: int(v.integer(s3Prefix + "upload.threads.max")), Copies: int(v.integer(s3Prefix + "threads.max")),
		RequestTimeout: v.duration(s3Prefix + "request.timeout"), SocketTimeout: v.duration(s3Prefix + "socket.timeout"),
	}
	if host := v.text(s3Prefix + "proxy.host"); host != "" {
		s.Proxy = net.JoinHostPort(host, v.text(s3Prefix+"proxy.port"))
	}
	scheme := "http://"
	aws := awsHost.FindStringSubmatch(s.Endpoint)
	if aws != nil {
		s.Region = cmp.Or(v.text(s3Prefix+"endpoint.region"), aws[1], s.Region)
	}
	if aws != nil || v.flag(s3Prefix+"secure.http.enabled") {
		scheme = "https://"
	}
	if s.Endpoint != "" && !strings.Contains(s.Endpoint, "://") {
		s.Endpoint = scheme + s.Endpoint
	}
	return s
}

func (v *view) hdfs(role Role, options map[string]string) HDFSSettings {
	own := "alluxio.worker."
	if role == MasterRole {
		own = "alluxio.master."
	}
	s := HDFSSettings{
		Files:      strings.FieldsFunc(v.text(hdfsFilesKey), func(r rune) bool { return r == ':' }),
		Properties: map[string]string{},
		User:       cmp.Or(v.text("varve.underfs.hdfs.user"), os.Getenv("HADOOP_USER_NAME"), userName()),
		Principal:  cmp.Or(v.text(mountKerberos+"principal"), v.text(own+"principal")),
		Keytab:     cmp.Or(v.text(mountKerberos+"keytab.file"), v.text(own+"keytab.file")),
		Krb5Conf:   cmp.Or(v.text("varve.underfs.hdfs.krb5.conf"), os.Getenv("KRB5_CONFIG"), "/etc/krb5.conf"),
		Timeout:    v.duration("varve.underfs.hdfs.timeout"),
	}
	for i, file := range s.Files {
		if s.Files[i] = trim(file); !filepath.IsAbs(s.Files[i]) {
			s.Files[i] = filepath.Join(v.text("alluxio.work.dir"), s.Files[i])
		}
	}
	if s.OptionalFiles = len(s.Files) == 0; s.OptionalFiles {
		for _, dir := range []string{os.Getenv("HADOOP_CONF_DIR"), v.text("alluxio.conf.dir")} {
			if dir != "" {
				s.Files = append(s.Files, filepath.Join(dir, "core-site.xml"), filepath.Join(dir, "hdfs-site.xml"))
			}
		}
	}
	for name, value := range options {
		if hadoopKey.MatchString(name) {
			s.Properties[name] = value
		}
	}
	return s
}
