package io.varve.hadoop;

import static org.junit.Assert.assertArrayEquals;
import static org.junit.Assert.assertEquals;
import static org.junit.Assert.assertThrows;
import static org.junit.Assert.assertTrue;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;
import org.junit.Test;

/** Reads and writes by every way that bytes can take. */
public class StreamTest {
  private static final String[][] WAYS = {
    {}, {Fixture.VERIFY}, {Fixture.TCP}, {Fixture.TCP, Fixture.SNAPPY}
  };
  private static final String BLOCK_FILES = "/varveworker/";
  private static final byte[] DATA = Fixture.content(1, 3_000_001);

  @Test
  public void everyTypeByEveryWay() throws IOException {
    Random random = new Random(1);
    for (String writeType : List.of("MUST_CACHE", "CACHE_THROUGH", "THROUGH", "ASYNC_THROUGH")) {
      for (int way = 0; way < WAYS.length; way++) {
        Configuration conf = Fixture.conf(WAYS[way]);
        conf.set("alluxio.user.file.writetype.default", writeType);
        conf.set(
            "alluxio.user.file.readtype.default",
            List.of("NO_CACHE", "CACHE", "CACHE_PROMOTE").get(random.nextInt(3)));
        try (FileSystem fs = FileSystem.newInstance(Fixture.ROOT, conf)) {
          int blockSize = (int) fs.getDefaultBlockSize(new Path("/"));
          for (int size : new int[] {0, 1, blockSize, DATA.length}) {
            Path path = new Path("/types/" + writeType + way + "-" + size);
            try (FSDataOutputStream out = fs.create(path)) {
              for (int at = 0, n; at < size; at += n) {
                n = Math.min(size - at, 1 + random.nextInt(1 << random.nextInt(22)));
                out.write(DATA[at]);
                out.write(DATA, at + 1, n - 1);
              }
            }
            assertArrayEquals(path.toString(), Arrays.copyOf(DATA, size), Fixture.read(fs, path));
          }
        }
      }
    }
  }

  @Test
  public void anyMixOfCallsGivesTheRightBytes() throws IOException {
    Random random = new Random(2);
    for (String[] way : WAYS) {
      try (FileSystem fs = Fixture.connect(way);
          FSDataInputStream in = fs.open(Fixture.write(fs, "/mix", DATA))) {
        for (int step = 0, at = 0; step < 1000; step++) {
          int from = random.nextInt(DATA.length);
          int size = 1 + random.nextInt(1 << random.nextInt(21));
          ByteBuffer to =
              (random.nextInt(8) == 0
                      ? ByteBuffer.allocateDirect(size + 3)
                      : ByteBuffer.allocate(size + 3))
                  .position(3);
          switch (random.nextInt(6)) {
            case 0:
              at = random.nextBoolean() ? from : Math.max(0, at - random.nextInt(5000));
              in.seek(at);
              continue;
            case 1:
              assertEquals(at < DATA.length ? DATA[at++] & 0xff : -1, in.read());
              continue;
            case 2:
              in.unbuffer();
              continue;
            case 3:
              assertEquals(Math.min(size, DATA.length - from), in.read(from, to));
              break;
            default:
              from = at;
              at += Math.max(in.read(to), 0);
          }
          assertEquals(ByteBuffer.wrap(DATA, from, to.position() - 3), to.flip().position(3));
          assertEquals(at, in.getPos());
        }
      }
    }
  }

  @Test
  public void interruptsAndClosesHarmNoOtherReader() throws Exception {
    for (String[] way : WAYS) {
      try (FileSystem fs = Fixture.connect(way);
          FSDataInputStream in = fs.open(Fixture.write(fs, "/shared", DATA))) {
        AtomicInteger turns = new AtomicInteger();
        AtomicInteger interrupted = new AtomicInteger();
        AtomicReference<Thread> victim = new AtomicReference<>();
        Fixture.inParallel(
            4,
            () -> {
              int role = turns.getAndIncrement();
              Random random = new Random(role);
              if (role == 0) {
                victim.set(Thread.currentThread());
              }
              for (int step = 0; step < 500 || interrupted.get() < 50 && step < 1_000_000; step++) {
                if (role == 1 && victim.get() != null) {
                  victim.get().interrupt();
                } else if (role == 2 && step % 50 == 0) {
                  in.unbuffer();
                }
                int from = random.nextInt(DATA.length - 20_000);
                byte[] got = new byte[random.nextInt(20_000)];
                try {
                  in.readFully(from, got);
                  assertArrayEquals(Arrays.copyOfRange(DATA, from, from + got.length), got);
                } catch (InterruptedIOException e) {
                  assertTrue(role == 0 && Thread.interrupted());
                  interrupted.incrementAndGet();
                }
              }
              return null;
            });
        assertTrue(interrupted.get() >= 50);
      }
    }
  }

  @Test
  public void shortCircuitHoldsDescriptorsAndReusesConnections() throws IOException {
    try (FileSystem fs = Fixture.connect(Fixture.WRITE_TYPE + "MUST_CACHE")) {
      Path path = Fixture.write(fs, "/reused", DATA);
      byte[] got = new byte[100];
      try (FSDataInputStream in = fs.open(path)) {
        in.readFully(0, got);
        System.gc();
        assertEquals(1, Fixture.descriptors(BLOCK_FILES));
        in.readFully(100, got);
        assertArrayEquals(Arrays.copyOfRange(DATA, 100, 200), got);
      }
      Fixture.read(fs, path);
      final long sockets = Fixture.descriptors("socket:");
      FileSystem.Statistics counted = FileSystem.getStatistics("alluxio", fs.getClass());
      long before = counted.getBytesRead();
      for (int i = 0; i < 50; i++) {
        Fixture.read(fs, path);
      }
      assertEquals(50L * DATA.length, counted.getBytesRead() - before);
      assertEquals(0, Fixture.descriptors(BLOCK_FILES));
      assertTrue(Fixture.descriptors("socket:") <= sockets);
    }
  }

  @Test
  public void failedWriterLeavesNothing() throws IOException {
    try (FileSystem fs = Fixture.connect()) {
      Path path = Fixture.write(fs, "/kept", new byte[] {1});
      FSDataOutputStream out = fs.create(path);
      out.write(DATA);
      Thread.currentThread().interrupt();
      assertThrows(InterruptedIOException.class, () -> out.write(DATA));
      assertTrue(Thread.interrupted());
      assertThrows(IOException.class, out::close);
      assertArrayEquals(new byte[] {1}, Fixture.read(fs, path));
      assertEquals(0, Fixture.descriptors(BLOCK_FILES));
    }
  }
}
