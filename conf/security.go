package conf

import (
	"cmp"
	"path/filepath"
	"strings"
)

const (
	tlsKey              = "alluxio.network.tls.enabled"
	tlsDirKey           = "varve.security.tls.dir"
	userCertificateKey  = "varve.user.tls.certificate"
	actsForKey          = "alluxio.security.login.impersonation.username"
	impersonationPrefix = "alluxio.master.security.impersonation."
	auditKey            = "alluxio.master.audit.logging.enabled"
)

// TLSFiles are what one party needs for TLS. They are empty if that is off.
type TLSFiles struct{ Authority, Own string }

// Impersonation says who one user may act for. A * stands for all.
type Impersonation struct{ Users, Groups []string }

func (v *view) tlsFiles(own string) TLSFiles {
	if !v.flag(tlsKey) {
		return TLSFiles{}
	}
	if !filepath.IsAbs(own) {
		own = filepath.Join(v.text(tlsDirKey), own)
	}
	return TLSFiles{Authority: filepath.Join(v.text(tlsDirKey), "ca.crt"), Own: own}
}

func (v *view) daemonTLS() TLSFiles { return v.tlsFiles("daemon.pem") }

// identity fills in who a client is.
func (v *view) identity(s *ClientSettings) {
	s.User = v.text("alluxio.security.login.username")
	if !v.flag(tlsKey) || !v.isSet(userCertificateKey) {
		s.User = cmp.Or(s.User, userName())
	}
	s.TLS = v.tlsFiles(cmp.Or(v.text(userCertificateKey), "user-"+s.User+".pem"))
	if name := v.text(actsForKey); name != "_HDFS_USER_" && name != "_NONE_" {
		s.ActsFor = name
	}
}

func (v *view) impersonation() (rules map[string]Impersonation) {
	for _, s := range v.settings {
		if s.key == nil || s.value == "" || !strings.HasPrefix(s.key.name, impersonationPrefix) {
			continue
		}
		if rules == nil {
			rules = map[string]Impersonation{}
		}
		dot := strings.LastIndexByte(s.name, '.')
		user := s.name[len(impersonationPrefix):dot]
		rule := rules[user]
		if fold(s.name[dot:]) == ".users" {
			rule.Users = splitList(s.value)
		} else {
			rule.Groups = splitList(s.value)
		}
		rules[user] = rule
	}
	return rules
}

// unusedSecuritySetting says why a key goes unread because of another one, if it does.
func (c *Config) unusedSecuritySetting(s *setting) string {
	if v := (view{Config: c}); (s.name == tlsDirKey || s.name == userCertificateKey) && !v.flag(tlsKey) {
		return "has no effect: " + tlsKey + " is false"
	}
	return ""
}
