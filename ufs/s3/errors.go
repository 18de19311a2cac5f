package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"

	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/varvefs/varve/internal/errs"
)

// explain gives an error its kind, and a text that is short and has no credential.
func (c *client) explain(op, key string, err error) error {
	if err == nil {
		return nil
	}
	kind, text := c.classify(err)
	for _, secret := range []string{c.SecretKey, c.AccessKey} {
		if len(secret) > 4 { // a shorter one would be found in other words, and betrayed by that
			text = strings.ReplaceAll(text, secret, "******")
		}
	}
	return &errs.Error{Op: "under-store: " + op, Path: "s3://" + c.bucket + "/" + key, Kind: kind, Err: errors.New(text)}
}

func (c *client) classify(err error) (errs.Kind, string) {
	if own, ok := errors.AsType[*errs.Error](err); ok {
		return own.Kind, own.Error()
	}
	status := 0
	if answer, ok := errors.AsType[*smithyhttp.ResponseError](err); ok {
		status = answer.HTTPStatusCode()
	}
	refusal, ok := errors.AsType[smithy.APIError](err)
	if !ok {
		return errs.Unavailable, c.unreached(err)
	}
	code := refusal.ErrorCode()
	text := fmt.Sprintf("%s (%s)", cmp.Or(refusal.ErrorMessage(), http.StatusText(status)), code)
	switch {
	case code == "NoSuchBucket": // from which nothing may be concluded about a file
		return errs.Invalid, "the bucket " + c.bucket + " does not exist"
	case code == "InvalidAccessKeyId" || code == "XAdminUserNotFound": // the latter is a 404, from versitygw
		return errs.Permission, "the server does not know the access key in s3a.accessKeyId"
	case code == "SignatureDoesNotMatch":
		return errs.Permission, "the server rejects the secret key in s3a.secretKey (SignatureDoesNotMatch)"
	case code == "AuthorizationHeaderMalformed" || status == http.StatusMovedPermanently:
		return errs.Invalid, text + "; check alluxio.underfs.s3.region"
	case code == "NoSuchUpload":
		return errs.Unavailable, text
	case status == http.StatusNotFound || code == "NoSuchKey":
		return errs.NotFound, text
	case status == http.StatusPreconditionFailed || status == http.StatusRequestedRangeNotSatisfiable:
		return errs.Changed, "another program has changed the file"
	case status == http.StatusNotImplemented:
		return errs.Unsupported, text
	case status >= 500 || status < 300 || status == http.StatusTooManyRequests || code == "RequestTimeout" || code == "ExpiredToken":
		return errs.Unavailable, text
	case status == http.StatusForbidden || status == http.StatusUnauthorized:
		return errs.Permission, text
	default:
		return errs.Invalid, text
	}
}

// unreached leaves out the layers that the SDK wraps around a network's error.
func (c *client) unreached(err error) string {
	server := cmp.Or(c.Endpoint, "AWS")
	if errors.Is(err, context.DeadlineExceeded) {
		return server + " did not answer in time"
	}
	if _, ok := errors.AsType[*net.DNSError](err); ok && c.Endpoint != "" && !c.PathStyle {
		server += " (if it has no host name for each bucket, set alluxio.underfs.s3.disable.dns.buckets=true)"
	}
	if failure, ok := errors.AsType[*smithyhttp.RequestSendError](err); ok {
		err = cmp.Or(errors.Unwrap(failure.Err), failure.Err)
	}
	return fmt.Sprintf("cannot talk to %s: %v", server, err)
}
