package io.varve.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.net.InetAddress;
import java.net.URI;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.junit.Test;

/** Has the Go side break things under open streams. The cluster has two workers on disks. */
public class FailureTest {
  private static final byte[] DATA = Fixture.content(2, 4_000_000);

  @Test
  public void readsOutlastBadBytesAndDeadWorkers() throws IOException {
    int round = 0;
    for (String[] way : new String[][] {{}, {Fixture.TCP}}) {
      try (FileSystem fs = Fixture.connect(way);
          FileSystem writer = Fixture.connect(Fixture.WRITE_TYPE + "CACHE_THROUGH")) {
        Path path = Fixture.write(writer, "/file" + round++, DATA);
        Fixture.ask("spoil " + path);
        assertArrayEquals(DATA, Fixture.read(fs, path));
        try (FSDataInputStream in = fs.open(path)) {
          byte[] got = new byte[DATA.length];
          in.readFully(got, 0, 100_000);
          Fixture.ask("kill " + path);
          in.readFully(got, 100_000, got.length - 100_000);
          assertArrayEquals(DATA, got);
          Fixture.ask("revive");
        }
      }
    }
  }

  @Test
  public void slowWriterOutlastsItsLeaseItsGrantAndTheMaster() throws IOException {
    try (FileSystem fs = Fixture.connect()) {
      try (FSDataOutputStream out = fs.create(new Path("/slow"))) {
        out.write(DATA, 0, 2_000_000);
        Fixture.ask("restart");
        out.write(DATA, 2_000_000, 2_000_000);
      }
      assertArrayEquals(DATA, Fixture.read(fs, new Path("/slow")));
    }
  }

  @Test
  public void daemonThatHangsTimesOut() throws IOException {
    try (java.net.ServerSocket silent =
        new java.net.ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      URI uri = URI.create("alluxio://127.0.0.1:" + silent.getLocalPort() + "/");
      IOException e =
          assertThrows(
              IOException.class,
              () ->
                  FileSystem.newInstance(
                      uri, Fixture.conf("alluxio.user.rpc.retry.max.duration=0")));
      assertTrue(e.getMessage(), e.getMessage().contains(uri.getAuthority() + " has not answered"));
    }
  }
}
