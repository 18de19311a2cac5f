package io.varve.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.net.URI;
import java.security.PrivilegedExceptionAction;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.security.UserGroupInformation;
import org.junit.Test;

/** The cluster has TLS, and lets tester act for alice. The system properties name the folder. */
public class SecurityTest {
  private static final byte[] DATA = Fixture.content(4, 3_000_000);

  @Test
  public void bytesArriveEveryWay() throws IOException {
    for (String[] way : new String[][] {{}, {Fixture.TCP}, {Fixture.TCP, Fixture.SNAPPY}}) {
      try (FileSystem fs = Fixture.connect(way)) {
        Path path = Fixture.write(fs, "/file", DATA);
        assertArrayEquals(DATA, Fixture.read(fs, path));
        assertEquals("tester", fs.getFileStatus(path).getOwner());
      }
    }
  }

  private static String ownerAs(String proxy, String... settings) throws Exception {
    return UserGroupInformation.createProxyUser(proxy, UserGroupInformation.getCurrentUser())
        .doAs(
            (PrivilegedExceptionAction<String>)
                () -> {
                  try (FileSystem fs = Fixture.connect(settings)) {
                    String name = "/open/" + proxy;
                    return fs.getFileStatus(Fixture.write(fs, name, DATA)).getOwner();
                  }
                });
  }

  @Test
  public void proxyUsersFollowTheMastersKeys() throws Exception {
    try (FileSystem fs = Fixture.connect()) {
      FileSystem.mkdirs(fs, new Path("/open"), new FsPermission("777"));
    }
    assertEquals("alice", ownerAs("alice"));
    assertThrows(AccessControlException.class, () -> ownerAs("bob"));
    assertEquals("tester", ownerAs("bob", "alluxio.security.login.impersonation.username=_NONE_"));
  }

  private static void refused(String says, URI uri, String... settings) {
    IOException e =
        assertThrows(IOException.class, () -> FileSystem.newInstance(uri, Fixture.conf(settings)));
    assertTrue(e.getMessage(), e.getMessage().contains(says));
  }

  @Test
  public void strangersAreRefusedAtOnce() {
    String other = System.getProperty("stranger");
    refused("this daemon uses TLS", Fixture.ROOT, "alluxio.network.tls.enabled=false");
    refused("varve certs makes it", Fixture.ROOT, "alluxio.security.login.username=nobody");
    refused("TLS has failed", Fixture.ROOT, "varve.security.tls.dir=" + other);
    refused(
        "TLS has failed", Fixture.ROOT, "varve.user.tls.certificate=" + other + "/user-tester.pem");
    refused(
        "the certificate is that of",
        Fixture.ROOT,
        "alluxio.security.login.username=root",
        "varve.user.tls.certificate=user-tester.pem");
  }
}
