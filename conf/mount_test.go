package conf

import (
	"strings"
	"testing"
)

func TestMountOptionsAreCheckedAgainstTheirStore(t *testing.T) {
	for _, test := range []struct{ uri, key, warning, refusal string }{
		{"s3a://b", "aws.secretKey", "", ""},
		{"hdfs://ns", "dfs.ha.namenodes.ns", "", ""},
		{"hdfs://ns", "dfs.client.socket-timeout", "does not read it", ""},
		{"/data", "s3a.secretKey", "no effect on this kind", ""},
		{"s3://b", "alluxio.underfs.s3.endpont", "", "the nearest is alluxio.underfs.s3.endpoint"},
	} {
		warnings, err := Mount{URI: test.uri, Options: map[string]string{test.key: "x"}}.Check()
		if (len(warnings) == 0) != (test.warning == "") || !strings.Contains(strings.Join(warnings, ""), test.warning) ||
			(err == nil) != (test.refusal == "") || err != nil && !strings.Contains(err.Error(), test.refusal) {
			t.Errorf("%+v gave %q, %v", test, warnings, err)
		}
	}
}

func TestMountShowsNoCredential(t *testing.T) {
	options := map[string]string{"s3a.secretKey": "hush", "aws.accessKeyId": "hush", "fs.s3a.secret.key": "hush", "alluxio.underfs.s3.endpoint": "http://me:hush@host"}
	shown := Mount{URI: "s3://b", Options: options}.Shown()
	for key := range options {
		if shown[key] == "" || strings.Contains(shown[key], "hush") {
			t.Errorf("%s is shown as %q", key, shown[key])
		}
	}
}
