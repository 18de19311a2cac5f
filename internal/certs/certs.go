// Package certs makes and reads the files of mutual TLS. A folder of them has
//
//	ca.crt           the authority, which every machine needs
//	ca.key           its key, which only those who issue certificates need
//	daemon.pem       this machine's daemons: certificate and key
//	user-<name>.pem  one user: certificate and key
//
// A certificate's common name is its holder's identity. One with the organizational
// unit "varve-daemon" is a daemon's.
package certs

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"
)

// Daemon is the unit in a daemon's certificate, and without TLS the name that it states.
const Daemon = "varve-daemon"

// IsDaemon reports whether a certificate is a daemon's.
func IsDaemon(c *x509.Certificate) bool { return slices.Contains(c.Subject.OrganizationalUnit, Daemon) }

// Files are what one party needs. They are empty without TLS.
type Files struct{ Authority, Own string }

// Load returns the configuration for a client's connections, or nil without TLS.
func (f Files) Load() (*tls.Config, error) { return f.load(x509.ExtKeyUsageClientAuth) }

// LoadDaemon returns that for both ends of a daemon's connections, or nil.
func (f Files) LoadDaemon() (*tls.Config, error) {
	config, err := f.load(x509.ExtKeyUsageServerAuth)
	if config != nil && !IsDaemon(config.Certificates[0].Leaf) {
		return nil, fmt.Errorf("%s is not a daemon's certificate; make one with varve certs daemon", f.Own)
	}
	return config, err
}

func (f Files) load(usage x509.ExtKeyUsage) (*tls.Config, error) {
	if f == (Files{}) {
		return nil, nil
	}
	authority, err := read(f.Authority)
	if err != nil {
		return nil, err
	}
	roots, chain := x509.NewCertPool(), x509.NewCertPool()
	if !roots.AppendCertsFromPEM(authority) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", f.Authority)
	}
	pem, err := read(f.Own)
	if err != nil {
		return nil, err
	}
	own, err := tls.X509KeyPair(pem, pem)
	if err != nil {
		return nil, fmt.Errorf("%s must hold a certificate and its key: %w", f.Own, err)
	}
	chain.AppendCertsFromPEM(pem)
	if _, err := own.Leaf.Verify(x509.VerifyOptions{Roots: roots, Intermediates: chain, KeyUsages: []x509.ExtKeyUsage{usage}}); err != nil {
		return nil, fmt.Errorf("%s does not hold against %s: %w", f.Own, f.Authority, err)
	}
	return &tls.Config{
		Certificates: []tls.Certificate{own}, RootCAs: roots, ClientCAs: roots, ClientAuth: tls.RequireAndVerifyClientCert,
		MinVersion: tls.VersionTLS13, SessionTicketsDisabled: true,
	}, nil
}

func read(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("TLS is on, and there is no %s; varve certs makes it", path)
	}
	return data, err
}

// NameOf returns the identity that a configuration gives its holder.
func NameOf(config *tls.Config) string { return config.Certificates[0].Leaf.Subject.CommonName }

// Covers says why others could not reach a daemon under a name. The configuration may be nil.
func Covers(config *tls.Config, host string) error {
	if config == nil {
		return nil
	}
	if err := config.Certificates[0].Leaf.VerifyHostname(host); err != nil {
		return fmt.Errorf("others know this daemon as %s, and would refuse its daemon.pem (%w); make one with varve certs daemon %[1]s", host, err)
	}
	return nil
}

// Expiry returns when the holder's certificate ends.
func Expiry(config *tls.Config) time.Time { return config.Certificates[0].Leaf.NotAfter }

// Expired returns an error once it has. The configuration may be nil.
func Expired(config *tls.Config) error {
	if config == nil || time.Now().Before(Expiry(config)) {
		return nil
	}
	return errors.New("its certificate has expired; renew daemon.pem with varve certs daemon --force, and restart")
}

// Expiring returns an error in the last month before that.
func Expiring(config *tls.Config) error {
	if config == nil || time.Until(Expiry(config)) > 30*24*time.Hour {
		return nil
	}
	return fmt.Errorf("daemon.pem expires on %s; renew it with varve certs daemon --force, and restart", Expiry(config).UTC().Format(time.DateOnly))
}
