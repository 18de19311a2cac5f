package conf

import "regexp"

const masked = "******"

var (
	// Mount options and Hadoop's keys are open sets, so their credentials can
	// be told only by name.
	credentialName = regexp.MustCompile(`(?i)secret|passw(or)?d|passphrase|credential|(access|account|api|private|encryption)[._-]?key|[._](key|token|sas)$|\.sas\.`)
	// The password may hold any character; S3 secrets often hold a slash.
	uriPassword = regexp.MustCompile(`(?s)(://[^:/]*:).*@`)
)

// isCredential takes a nil k for a name that is not in the registry.
func isCredential(k *key, name string) bool {
	if k == nil || k.kind.name == opaque.name {
		return credentialName.MatchString(name)
	}
	return k.kind.name == secret.name
}

// maskPassword hides the password of scheme://user:password@host.
func maskPassword(value string) string {
	return uriPassword.ReplaceAllString(value, "${1}"+masked+"@")
}
