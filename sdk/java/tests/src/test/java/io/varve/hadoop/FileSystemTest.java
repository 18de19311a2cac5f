package io.varve.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertFalse;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.File;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.security.PrivilegedExceptionAction;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.CommonPathCapabilities;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileContext;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RemoteIterator;
import org.apache.hadoop.fs.StreamCapabilities;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.io.IntWritable;
import org.apache.hadoop.io.Text;
import org.apache.hadoop.mapreduce.Job;
import org.apache.hadoop.mapreduce.lib.input.FileInputFormat;
import org.apache.hadoop.mapreduce.lib.map.TokenCounterMapper;
import org.apache.hadoop.mapreduce.lib.output.FileOutputFormat;
import org.apache.hadoop.mapreduce.lib.reduce.IntSumReducer;
import org.apache.hadoop.security.AccessControlException;
import org.apache.hadoop.security.UserGroupInformation;
import org.apache.hadoop.util.ToolRunner;
import org.junit.After;
import org.junit.Before;
import org.junit.Test;

/** What Hadoop's suites leave out. Workers are on 127.0.0.1 and 127.0.0.2. */
public class FileSystemTest {
  private FileSystem fs;

  @Before
  public void connect() throws IOException {
    fs = Fixture.connect();
  }

  @After
  public void close() throws IOException {
    fs.close();
  }

  @Test
  public void renameIsAtomic() throws Exception {
    for (int n = 0; n < 20; n++) {
      Fixture.write(fs, "/atomic/0/" + n, new byte[1]);
    }
    AtomicInteger turns = new AtomicInteger();
    AtomicInteger winners = new AtomicInteger();
    Fixture.inParallel(
        4,
        () -> {
          int own = turns.getAndIncrement();
          winners.addAndGet(
              fs.rename(Fixture.write(fs, "/race" + own, new byte[1]), new Path("/won")) ? 1 : 0);
          for (int step = 0; step < 50; step++) {
            if (own == 0) {
              assertTrue(fs.rename(new Path("/atomic/" + step), new Path("/atomic/" + (step + 1))));
            }
            FileStatus[] dirs = fs.listStatus(new Path("/atomic"));
            assertEquals(1, dirs.length);
            try {
              assertEquals(20, fs.listStatus(dirs[0].getPath()).length);
            } catch (FileNotFoundException e) {
              assertTrue(own != 0); // it has moved on, as a whole
            }
          }
          return null;
        });
    assertEquals(1, winners.get());
  }

  @Test
  public void overwriteIsAtomicAndNewFileReadsAsEmpty() throws IOException {
    byte[] data = Fixture.content(3, 2_000_000);
    Path old = Fixture.write(fs, "/overwritten", new byte[] {7});
    Path fresh = new Path("/fresh");
    try (FSDataOutputStream over = fs.create(old);
        FSDataOutputStream first = fs.create(fresh)) {
      for (FSDataOutputStream out : List.of(over, first)) {
        out.write(data);
        out.hflush();
        out.hsync();
        assertFalse(out.hasCapability(StreamCapabilities.HSYNC));
      }
      assertArrayEquals(new byte[] {7}, Fixture.read(fs, old));
      assertEquals(0, fs.listStatus(fresh)[0].getLen());
      assertEquals(0, Fixture.read(fs, fresh).length);
    }
    assertArrayEquals(data, Fixture.read(fs, old));
    assertThrows(UnsupportedOperationException.class, () -> fs.append(old));
    assertFalse(fs.hasPathCapability(old, CommonPathCapabilities.FS_APPEND));
    assertTrue(fs.hasPathCapability(old, CommonPathCapabilities.FS_PERMISSIONS));
  }

  @Test
  public void nothingIsLostOrLeftByWhatFails() throws Exception {
    Configuration conf =
        Fixture.conf("fs.AbstractFileSystem.alluxio.impl=alluxio.hadoop.AlluxioFileSystem");
    Path from = Fixture.write(fs, "/locked/from", new byte[] {1});
    Path to = Fixture.write(fs, "/target/to", new byte[] {2});
    fs.setPermission(from.getParent(), new FsPermission((short) 0555));
    FileContext context = FileContext.getFileContext(Fixture.ROOT, conf);
    assertThrows(
        AccessControlException.class, () -> context.rename(from, to, Options.Rename.OVERWRITE));
    assertArrayEquals(new byte[] {2}, Fixture.read(fs, to));
    fs.setPermission(from.getParent(), new FsPermission((short) 0755));
    context.rename(from, to, Options.Rename.OVERWRITE);
    assertArrayEquals(new byte[] {1}, Fixture.read(fs, to));

    final long sockets = Fixture.descriptors("socket:");
    for (int i = 0; i < 20; i++) {
      assertEquals(
          1,
          FileContext.getFileContext(Fixture.ROOT, conf).util().listStatus(to.getParent()).length);
    }
    assertTrue(Fixture.descriptors("socket:") <= sockets);

    FileSystem.create(fs, to, new FsPermission((short) 0600)).close();
    assertEquals(0600, fs.getFileStatus(to).getPermission().toShort());

    FSDataOutputStream unfinished;
    try (FileSystem brief = Fixture.connect()) {
      unfinished = brief.create(from);
    }
    assertFalse(fs.exists(from));
    assertThrows(IOException.class, unfinished::close);
    assertThrows(IOException.class, unfinished::close);
  }

  private List<String> hosts(Path path) throws IOException {
    List<String> hosts = new ArrayList<>();
    for (BlockLocation block : fs.listLocatedStatus(path).next().getBlockLocations()) {
      hosts.add(Stream.of(block.getHosts()).sorted().collect(Collectors.joining("+")));
    }
    return hosts;
  }

  private void awaitHosts(Path path, List<String> wanted) throws Exception {
    for (int i = 0; i < 3000 && !hosts(path).equals(wanted); i++) {
      Thread.sleep(20);
    }
    assertEquals(wanted, hosts(path));
  }

  @Test
  public void blocksAreWhereTheyAreSaidToBe() throws Exception {
    final String small = "alluxio.user.block.size.bytes.default=1KB";
    byte[] data = Fixture.content(4, 4000);
    try (FileSystem first = Fixture.connect(small, "alluxio.user.hostname=127.0.0.1");
        FileSystem second = Fixture.connect(small, "alluxio.user.hostname=127.0.0.2");
        FileSystem turns =
            Fixture.connect(
                small, "alluxio.user.block.write.location.policy.class=a.b.RoundRobinPolicy");
        FileSystem through = Fixture.connect(small, Fixture.WRITE_TYPE + "THROUGH")) {
      Path path = Fixture.write(second, "/located", data);
      assertEquals(Collections.nCopies(4, "127.0.0.2"), hosts(path));
      BlockLocation[] middle = fs.getFileBlockLocations(path, 1024, 1025);
      assertEquals(
          List.of(2, 1024L, 1024L),
          List.of(middle.length, middle[0].getOffset(), middle[1].getLength()));
      assertArrayEquals(data, Fixture.read(first, path));
      awaitHosts(path, Collections.nCopies(4, "127.0.0.1+127.0.0.2"));

      Path spread = Fixture.write(turns, "/spread", data);
      assertEquals(2, Collections.frequency(hosts(spread), "127.0.0.1"));
      assertTrue(fs.setReplication(spread, (short) 2));
      assertEquals(2, fs.getFileStatus(spread).getReplication());
      awaitHosts(spread, Collections.nCopies(4, "127.0.0.1+127.0.0.2"));

      Path cold = Fixture.write(through, "/cold", data);
      Fixture.ask("fetched " + cold + " " + String.join(",", hosts(cold)));
    }
  }

  @Test
  public void namesAreLiteralAndListingsArePaged() throws IOException {
    List<String> names =
        new ArrayList<>(List.of("a b", "50%25", "a+b", "q?", "#x", "c:d", "b\\s", "*", "日本😀"));
    for (int n = 0; n < 1200; n++) {
      names.add("part-" + n);
    }
    try (FileSystem quick = Fixture.connect(Fixture.WRITE_TYPE + "MUST_CACHE")) {
      for (String name : names) {
        Fixture.write(quick, "/names/" + name, new byte[0]);
      }
    }
    List<String> listed = new ArrayList<>();
    for (RemoteIterator<FileStatus> all = fs.listStatusIterator(new Path("/names"));
        all.hasNext(); ) {
      listed.add(all.next().getPath().getName());
    }
    assertEquals(new HashSet<>(names), new HashSet<>(listed));
    assertEquals(
        List.of((long) names.size(), names.size()),
        List.of(fs.getContentSummary(new Path("/names")).getFileCount(), listed.size()));
    assertThrows(IOException.class, () -> fs.exists(new Path("/names/" + (char) 0xd800)));
  }

  @Test
  public void hadoopUserIsTheIdentity() throws Exception {
    Path path = Fixture.write(fs, "/private", new byte[1]);
    fs.setPermission(path, new FsPermission((short) 0600));
    assertEquals("tester", fs.getFileStatus(path).getOwner());
    try (FileSystem guest =
        UserGroupInformation.createRemoteUser("guest")
            .doAs((PrivilegedExceptionAction<FileSystem>) Fixture::connect)) {
      assertThrows(AccessControlException.class, () -> guest.open(path));
      assertThrows(AccessControlException.class, () -> guest.delete(path, false));
    }
    assertThrows(AccessControlException.class, () -> fs.setOwner(path, "guest", null));
  }

  @Test
  public void everyAuthorityAndClassName() throws Exception {
    String master = Fixture.MASTER;
    Configuration conf =
        Fixture.conf(
            "alluxio.master.rpc.addresses=" + master,
            "alluxio.master.nameservices.prod=a,b",
            "alluxio.master.rpc.address.prod.a=127.0.0.1:1",
            "alluxio.master.rpc.address.prod.b=" + master,
            "fs.AbstractFileSystem.alluxio.impl=alluxio.hadoop.AlluxioFileSystem",
            "fs.AbstractFileSystem.varve.impl=io.varve.hadoop.VarveFs");
    Fixture.write(fs, "/authority/file", new byte[] {1});
    for (String root :
        List.of(
            "varve://" + master,
            "alluxio://",
            "alluxio://ebj@prod",
            "alluxio://127.0.0.1:1," + master,
            "alluxio://127.0.0.1:1;" + master)) {
      Path dir = new Path(root + "/authority");
      try (FileSystem named = FileSystem.newInstance(dir.toUri(), conf)) {
        assertArrayEquals(
            root, new byte[] {1}, Fixture.read(named, named.listStatus(dir)[0].getPath()));
      }
      FileContext context = FileContext.getFileContext(dir.toUri(), conf);
      Path other = new Path(dir, "other");
      context.create(other, EnumSet.of(CreateFlag.CREATE)).close();
      assertThrows(
          FileAlreadyExistsException.class, () -> context.rename(other, new Path(dir, "file")));
      assertTrue(context.delete(other, false));
    }
    for (String root :
        List.of("alluxio://localhost/", "alluxio://zk@localhost:2181/", "alluxio://ebj@unknown/")) {
      assertThrows(IOException.class, () -> FileSystem.newInstance(URI.create(root), conf));
    }
  }

  @Test
  public void shellAndMapReduce() throws Exception {
    Configuration conf =
        Fixture.conf("fs.defaultFS=" + Fixture.ROOT, "mapreduce.client.completion.pollinterval=50");
    File local = File.createTempFile("words", null);
    Files.writeString(local.toPath(), "to be or\nnot to be\n");
    for (String line :
        List.of(
            "-mkdir -p /mr/in",
            "-put " + local + " /mr/in/a",
            "-cp /mr/in/a /mr/b",
            "-mv /mr/b /mr/in",
            "-chmod -R 750 /mr",
            "-ls -R /mr",
            "-du /mr",
            "-df /")) {
      assertEquals(line, 0, ToolRunner.run(new FsShell(conf), line.split(" ")));
    }
    Job job = Job.getInstance(conf);
    job.setMapperClass(TokenCounterMapper.class);
    job.setReducerClass(IntSumReducer.class);
    job.setOutputKeyClass(Text.class);
    job.setOutputValueClass(IntWritable.class);
    FileInputFormat.addInputPath(job, new Path("/mr/in"));
    FileOutputFormat.setOutputPath(job, new Path("/mr/out"));
    assertTrue(job.waitForCompletion(false));
    assertEquals(
        0,
        ToolRunner.run(new FsShell(conf), new String[] {"-getmerge", "/mr/out", local.toString()}));
    assertEquals("be\t4\nnot\t2\nor\t2\nto\t4\n", Files.readString(local.toPath()));
  }
}
