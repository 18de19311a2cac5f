package it

import (
	"crypto/tls"
	"io"
	"io/fs"
	"net"
	"os"
	"os/user"
	"regexp"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/varvefs/varve/internal/certs"
	"github.com/varvefs/varve/internal/codec"
	"github.com/varvefs/varve/internal/testcluster"
	"github.com/varvefs/varve/rpc"
	"github.com/varvefs/varve/sdk"
	"github.com/varvefs/varve/thrift/api"
)

// secure turns on TLS before the daemons start, and returns the folder of certificates.
func (c *cluster) secure(users ...string) string {
	dir, err := c.Secure(users...)
	must(c.t, err)
	c.admin = c.callAs(rpc.ClientOptions{TLS: c.certificate(dir, dir+"/user-"+rpc.ProcessUser()+".pem")})
	return dir
}

// certificate trusts the authority in a folder, whoever has issued the file.
func (c *cluster) certificate(dir, file string) *tls.Config {
	config, err := certs.Files{Authority: dir + "/ca.crt", Own: dir + "/daemon.pem"}.Load()
	must(c.t, err)
	config.Certificates[0], err = tls.LoadX509KeyPair(file, file)
	must(c.t, err)
	return config
}

func (c *cluster) otherAuthority(user string) string {
	dir := c.t.TempDir()
	for _, args := range [][]string{{"init"}, {"user", user}} {
		_, err := (&testcluster.Daemon{Binary: binary}).Run(append([]string{"certs", "-Dvarve.security.tls.dir=" + dir}, args...)...)
		must(c.t, err)
	}
	return dir
}

func TestCertificateIsTheIdentity(t *testing.T) {
	c := layOutQuorum(t, 1)
	dir := c.secure("alice")
	c.begin()
	c.awaitQuorum(3)
	data := content(1, 2*blockSize)
	c.write("/private", data, sdk.CacheThrough)
	must(t, c.sdk.Chmod(c.ctx, "/private", 0o600), c.sdk.Chmod(c.ctx, "/", 0o777))
	c.leader().Kill()
	c.with(overTCP).wantFile("/private", data)
	c.revive()

	alice := c.with("varve.user.tls.certificate=" + dir + "/user-alice.pem")
	alice.write("/hers", data, sdk.MustCache)
	_, err := alice.sdk.ReadFile(c.ctx, "/private", nil)
	if wantError(t, err, fs.ErrPermission); c.info("/hers").Owner != "alice" {
		t.Fatal(c.info("/hers"))
	}

	hers, stranger := c.certificate(dir, dir+"/user-alice.pem"), c.otherAuthority("alice")
	for says, options := range map[string]rpc.ClientOptions{
		"uses TLS":                        {},
		"the certificate is that of":      {TLS: hers, User: rpc.ProcessUser()},
		`and not of "varve-daemon"`:       {TLS: hers, User: certs.Daemon},
		"alice may not act for":           {TLS: hers, User: "alice", ActsFor: rpc.ProcessUser()},
		"does not accept this":            {TLS: c.certificate(dir, stranger+"/user-alice.pem"), User: "alice"},
		"its certificate is not accepted": {TLS: c.certificate(stranger, dir+"/user-alice.pem"), User: "alice"},
	} {
		_, err := c.callAs(options).Master().Stat(c.ctx, &api.StatRequest{Path: "/"})
		wantError(t, err, fs.ErrPermission, says)
	}
	for _, address := range []string{c.Workers[0].Address, c.Master.JournalAddress} {
		_, err := rpc.Endpoint{Dial: rpc.TCP(address, nil), User: certs.Daemon, Timeout: time.Minute}.Connect(c.ctx)
		wantError(t, err, fs.ErrPermission, "uses TLS")
	}
}

func TestLeaderWhoseCertificateExpiresHandsOver(t *testing.T) {
	c := layOutQuorum(t, 0)
	c.secure()
	c.begin()
	c.awaitQuorum(3)
	own := t.TempDir()
	_, err := c.Master.Run("certs", "daemon", "127.0.0.1", "--valid", "20s", "--out", own)
	c.Master.Properties["varve.security.tls.dir"] = own
	must(t, err, c.Master.Stop(), c.Master.Start())
	wantWords(t, c.Master.Log(), "daemon.pem expires on")
	c.awaitQuorum(3)
	since := len(c.Master.Log())
	_, err = c.admin.Master().ElectMaster(c.ctx, &api.MemberRequest{JournalAddress: c.Master.JournalAddress})
	must(t, err)
	c.awaitLogged(c.Master, since, "handing over the lead")
	if c.leader() == c.Master {
		t.Fatal("it still leads")
	}
}

func TestOnlyADaemonRegistersJoinsOrGetsCredentials(t *testing.T) {
	c := layOutQuorum(t, 0)
	dir := c.secure()
	c.begin()
	superuser := c.certificate(dir, dir+"/user-"+rpc.ProcessUser()+".pem")
	conn, err := rpc.Endpoint{Dial: rpc.TCP(c.Master.JournalAddress, superuser), Timeout: time.Minute}.Connect(c.ctx)
	must(t, err)
	defer conn.Close()
	fleet, quorum := c.admin.Fleet(), api.NewQuorumClient(conn.Service(rpc.QuorumService))
	refused := func(_ any, err error) { wantError(t, err, fs.ErrPermission, "is for daemons") }
	refused(fleet.RegisterWorker(c.ctx, &api.RegisterRequest{Address: new(api.WorkerAddress), Usage: new(api.WorkerUsage)}))
	refused(fleet.Heartbeat(c.ctx, &api.HeartbeatRequest{Registration: new(api.Registration), Usage: new(api.WorkerUsage)}))
	refused(fleet.GetMount(c.ctx, &api.GetMountRequest{MountID: 1}))
	refused(fleet.Locate(c.ctx, &api.LocateRequest{}))
	refused(quorum.Join(c.ctx, &api.JoinRequest{Joiner: &api.ProbeResponse{Member: new(api.Member)}}))
	refused(quorum.Raft(c.ctx, &api.PeerRequest{}))
}

func TestImpersonationAndTheAuditLog(t *testing.T) {
	const rule = "alluxio.master.security.impersonation."
	nobody, err := user.Lookup("nobody")
	must(t, err)
	group, err := user.LookupGroupId(nobody.Gid)
	must(t, err)
	c := start(t, 1, rule+"hive.users=alice, carol", rule+"yarn.groups="+group.Name, rule+"oozie.users=*", "alluxio.master.audit.logging.enabled=true")
	must(t, c.sdk.Chmod(c.ctx, "/", 0o777))
	for pair, allowed := range map[[2]string]bool{
		{"hive", "alice"}: true, {"hive", "bob"}: false, {"yarn", "nobody"}: true, {"yarn", "alice"}: false, {"oozie", "bob"}: true, {"alice", "hive"}: false,
	} {
		path := "/" + pair[0] + "-" + pair[1]
		_, err := c.callAs(rpc.ClientOptions{User: pair[0], ActsFor: pair[1]}).Master().Mkdir(c.ctx, &api.MkdirRequest{Path: path})
		if !allowed {
			wantError(t, err, fs.ErrPermission, rule+pair[0])
		} else if must(t, err); c.info(path).Owner != pair[1] {
			t.Fatal(c.info(path))
		}
	}
	alice := c.with("alluxio.security.login.username=hive", "alluxio.security.login.impersonation.username=alice")
	alice.write("/a\tb\nsucceeded=true", []byte("x"), sdk.MustCache)
	wantError(t, alice.sdk.Chmod(c.ctx, "/", 0o700), fs.ErrPermission)
	must(t, alice.sdk.Rename(c.ctx, "/hive-alice", "/hers"))

	log, err := os.ReadFile(c.Dir + "/logs/master_audit.log")
	must(t, err)
	for _, line := range []string{
		`succeeded=true\tallowed=true\tugi=alice \(AUTH=SIMPLE\)\tvia=hive\tip=/127.0.0.1:\d+\tcmd=rename\tsrc=/hive-alice\tdst=/hers\t`,
		`succeeded=false\tallowed=false\tugi=alice .*cmd=setAttributes\tsrc=/\t`,
		`allowed=false\tugi=bob .*via=hive.*cmd=hello`,
		`cmd=create\tsrc="/a\\tb\\nsucceeded=true"\t`,
	} {
		if !regexp.MustCompile(line).Match(log) {
			t.Errorf("no line has %s:\n%s", line, log)
		}
	}
}

func TestIdleAndStalledConnectionsStarveNobody(t *testing.T) {
	c := start(t, 1, overTCP)
	hello := codec.NewBuffer()
	must(t, hello.Protocol.WriteMessageBegin(c.ctx, "Session:hello", thrift.CALL, 1))
	call := codec.Append(hello.Bytes(), &api.SessionHelloArgs{Request: &api.HelloRequest{User: "idler"}})
	greeting := string(frameHeader(len(call))) + string(call)
	// Silent; in mid-hello; idle; and in the middle of a frame that is said to be the largest.
	openings := []string{"", greeting[:10], greeting, greeting + string(frameHeader(codec.MaxSize)) + "x"}
	for _, d := range c.Daemons() {
		var sockets []net.Conn
		for i := range 5000 {
			socket, err := net.Dial("tcp", d.Address)
			must(t, err)
			sockets = append(sockets, socket)
			_, err = io.WriteString(socket, openings[i%len(openings)])
			must(t, err)
		}
		other := c.with(overTCP)
		other.write("/file", content(1, blockSize), sdk.CacheThrough)
		other.wantFile("/file", content(1, blockSize))
		// With what they have declared, it would be 20,000 MB.
		if peak, err := testcluster.Memory(d.PID(), "VmHWM"); err == nil && peak > 3000 {
			t.Errorf("the daemon has taken %.0f MB", peak)
		}
		for _, socket := range sockets {
			must(t, socket.(*net.TCPConn).SetLinger(0), socket.Close())
		}
	}
}

func frameHeader(n int) []byte { return []byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)} }
