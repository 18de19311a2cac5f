package conf

import (
	"fmt"
	"strings"
	"testing"
)

func TestCredentialsNeverShow(t *testing.T) {
	for _, test := range []struct {
		site  string
		loads bool
	}{
		{"aws.secretKey=hunter2", true},
		{"pw=hunter2\ns3a.secretKey=${pw}", true},
		{"s3a.secretKey=hunter2\ns3a.secretKey=hunter2x", true},
		{"s3a.secretKy=hunter2", true},
		{"s3a.secretKey＝hunter2", true},
		{"s3a.secretKey=abc\nhunter2==", true},
		{"alluxio.master.mount.table.root.option.aws.secretKey=hunter2", true},
		{"fs.azure.account.key.me.example=hunter2", true},
		{"alluxio.network.tls.keystore.password=hunter2", true},
		{rootUFSKey + "=s3a://id:hunter2/x@bucket/", true},
		{"alluxio.logs.dir=s3a://id:$hunter2@bucket/", false},
		{"s3a.secretKey=hunter2\naws.secretKey=hunter2x", false},
		{"s3a.secretKey=hunter2 # old", false},
		{"s3a.secretKey=a${hunter2}", false},
		{"pw=a${hunter2}\ns3a.secretKey=${pw}", false},
		{`s3a.secretKey=hunter2\u12`, false},
		{"s3a.secretKey=hunter2\nalluxio.user.file.readtype.default=${aws.secretKey}", false},
		{"s3a.secretKey=hunter2\nv=${s3a.secretKey}\nalluxio.user.hostname=${v}", false},
		{"db.password=hunter2\nalluxio.user.hostname=${db.password}", false},
	} {
		c, err := loadSite(t, test.site)
		if (err == nil) != test.loads {
			t.Fatalf("%q: Load returned %v", test.site, err)
		}
		shown := fmt.Sprint(err)
		if err == nil {
			shown = fmt.Sprint(c.All(), c.Warnings(), c.Validate(), c.ClusterDefaults())
		}
		if strings.Contains(shown, "hunter2") {
			t.Errorf("%q shows its credential:\n%s", test.site, shown)
		}
	}

	c := with(t, pairs{"aws.secretKey": "hunter2"})
	equal(t, valueOf(t, c, "s3a.secretKey"), masked)
	equal(t, valueOf(t, c, "s3a.accessKeyId"), "")

	_, _, err := SplitFlags([]string{"-Ds3a.secretKey:hunter2"})
	equal(t, fmt.Sprint(err), "-Ds3a.secretKey: write -Dkey=value")
}
