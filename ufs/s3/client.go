package s3

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/varvefs/varve/internal/backoff"
	"github.com/varvefs/varve/internal/errs"
)

// attempts at a request span about 20 seconds of back-off.
const attempts = 10

var retryDelay = backoff.Policy{Base: 50 * time.Millisecond, Max: 8 * time.Second}

// A client is one bucket, by keys.
type client struct {
	Options
	bucket    string
	api       *awss3.Client
	transport *http.Transport
	region    atomic.Pointer[string]
	// unconditional is set once the server has refused a condition on a delete.
	unconditional atomic.Bool
}

func newClient(bucket string, options Options) (*client, error) {
	c := &client{Options: options, bucket: bucket, transport: newTransport(options)}
	region := options.Region
	var provider aws.CredentialsProvider = credentials.NewStaticCredentialsProvider(options.AccessKey, options.SecretKey, "")
	if options.AccessKey == "" {
		standard, err := config.LoadDefaultConfig(context.Background()) // which reads only files
		if err != nil {
			return nil, errs.New(errs.Invalid, "s3a.accessKeyId is not set, and the standard credential chain cannot be used: %v", err)
		}
		provider, region = explained{standard.Credentials}, cmp.Or(region, standard.Region)
	}
	c.region.Store(new(cmp.Or(region, "us-east-1")))
	settings := awss3.Options{
		Credentials: provider, UsePathStyle: options.PathStyle,
		HTTPClient: &http.Client{Transport: c.transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
		// The SDK's own checksums use a framing that some servers store as data.
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenRequired,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenRequired,
		Retryer: retry.NewStandard(func(o *retry.StandardOptions) {
			o.MaxAttempts, o.RateLimiter = attempts, ratelimit.None
			o.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) { return retryDelay.Delay(attempt), nil })
			o.Retryables = append(o.Retryables, retry.RetryableHTTPStatusCode{Codes: map[int]struct{}{http.StatusTooManyRequests: {}}})
		}),
	}
	if options.Endpoint != "" {
		settings.BaseEndpoint = &options.Endpoint
	}
	c.api = awss3.New(settings)
	return c, nil
}

// explained says where credentials were looked for.
type explained struct{ aws.CredentialsProvider }

func (e explained) Retrieve(ctx context.Context) (aws.Credentials, error) {
	found, err := e.CredentialsProvider.Retrieve(ctx)
	if err != nil {
		// It may be the instance's metadata service that is down, for a moment.
		err = errs.New(errs.Unavailable, "s3a.accessKeyId and s3a.secretKey are not set, and the standard credential chain has none: %v", err)
	}
	return found, err
}

func newTransport(options Options) *http.Transport {
	dialer := &net.Dialer{Timeout: min(options.SocketTimeout, 10*time.Second)}
	t := &http.Transport{
		Proxy: http.ProxyFromEnvironment, DisableCompression: true, MaxIdleConnsPerHost: 128, IdleConnTimeout: 15 * time.Second,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return &impatientConn{conn, options.SocketTimeout}, nil
		},
	}
	if options.Proxy != "" {
		t.Proxy = http.ProxyURL(&url.URL{Scheme: "http", Host: options.Proxy})
	}
	return t
}

// An impatientConn fails when nothing has moved either way for a while.
type impatientConn struct {
	net.Conn
	timeout time.Duration
}

func (c *impatientConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.timeout)) // on a closed connection, the read will say so
	return c.Conn.Read(p)
}

func (c *impatientConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.timeout))
	return c.Conn.Write(p)
}

func (c *client) Close() error {
	c.transport.CloseIdleConnections()
	return nil
}

// An operation is a method of the SDK's client.
type operation[In, Out any] func(context.Context, *In, ...func(*awss3.Options)) (*Out, error)

// ask makes a request that should be answered at once.
func ask[In, Out any](ctx context.Context, c *client, op, key string, do operation[In, Out], in *In, more ...func(*awss3.Options)) (*Out, error) {
	ctx, cancel := context.WithTimeout(ctx, c.RequestTimeout)
	defer cancel()
	return send(ctx, c, op, key, do, func() *In { return in }, more...)
}

// send makes a request that may take as long as bytes keep moving. It calls input
// again if the bucket turns out to be in another region.
func send[In, Out any](ctx context.Context, c *client, op, key string, do operation[In, Out], input func() *In, more ...func(*awss3.Options)) (*Out, error) {
	region := *c.region.Load()
	more = append(more, func(o *awss3.Options) { o.Region = region })
	out, err := do(ctx, input(), more...)
	if failure, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && failure.Response != nil {
		if named := failure.Response.Header.Get("X-Amz-Bucket-Region"); named != "" && named != region {
			region = named
			c.region.Store(&named)
			out, err = do(ctx, input(), more...)
		}
	}
	return out, c.explain(op, key, err)
}
