package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"time"
)

// A Pair is a certificate and its key, in PEM form.
type Pair struct {
	Certificate, Key []byte
	Expires          time.Time
}

// An Authority issues certificates.
type Authority struct {
	certificate *x509.Certificate
	key         crypto.PrivateKey
}

// NewAuthority returns the pair of a new authority.
func NewAuthority(lifetime time.Duration) (Pair, error) {
	return Authority{}.issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: "Varve authority " + rand.Text()[:8]},
		IsCA:    true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}, lifetime)
}

// ParseAuthority reads what NewAuthority has made.
func ParseAuthority(p Pair) (Authority, error) {
	parsed, err := tls.X509KeyPair(p.Certificate, p.Key)
	if err == nil && !parsed.Leaf.IsCA {
		err = errors.New("the certificate is not an authority's")
	}
	return Authority{parsed.Leaf, parsed.PrivateKey}, err
}

// ForUser issues a user's certificate, which cannot serve.
func (a Authority) ForUser(name string, lifetime time.Duration) (Pair, error) {
	return a.issue(&x509.Certificate{
		Subject: pkix.Name{CommonName: name}, KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}, lifetime)
}

// ForDaemon issues one for the daemons of a machine with the given names and addresses.
func (a Authority) ForDaemon(hosts []string, lifetime time.Duration) (Pair, error) {
	c := &x509.Certificate{
		Subject:  pkix.Name{CommonName: Daemon, OrganizationalUnit: []string{Daemon}},
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			c.IPAddresses = append(c.IPAddresses, ip)
		} else {
			c.DNSNames = append(c.DNSNames, host)
		}
	}
	return a.issue(c, lifetime)
}

// issue has a certificate sign itself if the authority is empty.
func (a Authority) issue(c *x509.Certificate, lifetime time.Duration) (Pair, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader) // which Java 11 knows too
	if err != nil {
		return Pair{}, err
	}
	c.BasicConstraintsValid = true
	c.NotBefore, c.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(lifetime) // clocks differ
	if a.certificate == nil {
		a = Authority{c, key}
	} else if c.NotAfter.After(a.certificate.NotAfter) {
		c.NotAfter = a.certificate.NotAfter
	}
	signed, signErr := x509.CreateCertificate(rand.Reader, c, a.certificate, key.Public(), a.key)
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	return Pair{
		Certificate: pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed}),
		Key:         pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: secret}), Expires: c.NotAfter,
	}, errors.Join(signErr, err)
}
