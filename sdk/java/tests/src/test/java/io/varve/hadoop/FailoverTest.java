package io.varve.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertTrue;

import io.varve.shaded.api.DescribeRequest;
import io.varve.shaded.api.StatRequest;
import io.varve.shaded.api.StatResponse;
import java.io.IOException;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.security.UserGroupInformation;
import org.junit.Test;

/** The cluster has three masters. */
public class FailoverTest {
  private static final byte[] DATA = Fixture.content(3, 4_000_000);

  @Test
  public void slowCallIsNotGivenUpWhicheverMasterLeads() throws IOException {
    List<String> addresses = Arrays.asList(Fixture.MASTER.split(","));
    for (int i = 0; i < addresses.size(); i++) {
      Collections.rotate(addresses, 1);
      Configuration conf = Fixture.conf("alluxio.user.rpc.retry.max.duration=3s");
      try (Cluster cluster =
          new Cluster(String.join(",", addresses), conf, UserGroupInformation.getCurrentUser())) {
        StatResponse root =
            cluster.masters.call(
                master -> {
                  master.describe(new DescribeRequest());
                  LockSupport.parkNanos(1_200_000_000);
                  return master.stat(new StatRequest().setPath("/"));
                });
        assertTrue(root.info.directory);
      }
    }
  }

  @Test
  public void streamsOutlastDeadAndPausedLeaders() throws IOException {
    // Too short for a call to a paused master to time out and be repeated.
    try (FileSystem fs = Fixture.connect("alluxio.user.rpc.retry.max.duration=30s")) {
      Path old = Fixture.write(fs, "/old", DATA);
      for (String fault : new String[] {"killLeader", "pauseLeader"}) {
        byte[] got = new byte[DATA.length];
        try (FSDataInputStream in = fs.open(old);
            FSDataOutputStream out = fs.create(new Path("/" + fault))) {
          in.readFully(got, 0, 100_000);
          out.write(DATA, 0, 2_000_000);
          Fixture.ask(fault);
          in.readFully(got, 100_000, got.length - 100_000);
          out.write(DATA, 2_000_000, 2_000_000);
        }
        assertArrayEquals(DATA, got);
        assertArrayEquals(DATA, Fixture.read(fs, new Path("/" + fault)));
        Fixture.ask("revive");
      }
    }
  }
}
