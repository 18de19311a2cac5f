package hdfs

import (
	"errors"
	"os"
	"strings"
	"sync"

	krb "github.com/jcmturner/gokrb5/v8/client"
	"github.com/jcmturner/gokrb5/v8/config"
	"github.com/jcmturner/gokrb5/v8/keytab"
	"github.com/jcmturner/gokrb5/v8/krberror"

	"github.com/varvefs/varve/internal/errs"
)

// A login is a Kerberos identity. The library renews its tickets from the keytab.
type login struct {
	*krb.Client
	principal string
	mu        sync.Mutex
}

func newLogin(options Options) (*login, error) {
	if options.Principal == "" || options.Keytab == "" {
		return nil, errs.New(errs.Invalid, "HDFS uses Kerberos; set alluxio.master.principal and alluxio.master.keytab.file, and the same for alluxio.worker")
	}
	raw, err := os.ReadFile(options.Keytab)
	if err != nil {
		return nil, errs.New(errs.Invalid, "cannot read the keytab: %v", err)
	}
	keys := keytab.New()
	if keys.Unmarshal(raw) != nil { // whose text can quote the keys
		return nil, errs.New(errs.Invalid, "%s is not a keytab", options.Keytab)
	}
	realms, err := config.Load(options.Krb5Conf)
	if _, harmless := errors.AsType[config.UnsupportedDirective](err); err != nil && !harmless {
		return nil, errs.New(errs.Invalid, "varve.underfs.hdfs.krb5.conf: %v", err)
	}
	host, _ := os.Hostname() // without it, the login fails and names the principal
	principal := strings.ReplaceAll(options.Principal, "_HOST", strings.ToLower(host))
	name, realm, found := strings.Cut(principal, "@")
	if !found {
		realm = realms.LibDefaults.DefaultRealm
	}
	return &login{Client: krb.NewWithKeytab(name, realm, keys, realms, krb.DisablePAFXFAST(true)), principal: principal}, nil
}

// affirm logs in, unless there is a ticket.
func (l *login) affirm() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	err := l.AffirmLogin()
	if err == nil {
		return nil
	}
	kind := errs.Permission
	if strings.Contains(err.Error(), krberror.NetworkingError) { // the library keeps only the text
		kind = errs.Unavailable
	}
	return errs.New(kind, "the Kerberos login of %s failed: %v", l.principal, err)
}
