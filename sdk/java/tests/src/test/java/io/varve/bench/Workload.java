package io.varve.bench;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Paths;
import java.util.Arrays;
import java.util.Collections;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/**
 * Times work on a Hadoop FileSystem, for tools/bench. It knows nothing of Varve but its keys, so
 * Alluxio's client runs it too.
 */
public final class Workload {
  private static final int MIB = 1 << 20;
  private static final int PAGE = 4 << 10;
  private static final long LARGE = 1L << 30;

  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final AtomicLong serial = new AtomicLong();
  private final byte[] data = new byte[MIB];
  private final FileSystem local;
  private final FileSystem remote;
  private final long periodNanos;

  private interface Step {
    void run() throws IOException;
  }

  private interface Source {
    void read(long position, byte[] to) throws IOException;
  }

  private Workload(URI root, long periodNanos, Configuration conf) throws IOException {
    this.periodNanos = periodNanos;
    new SplittableRandom(1).nextBytes(data);
    local = FileSystem.newInstance(root, conf);
    Configuration tcp = new Configuration(conf);
    tcp.set("alluxio.user.short.circuit.enabled", "false");
    remote = FileSystem.newInstance(root, tcp);
  }

  /**
   * Takes the root's URI, the milliseconds of a round, and any KEY=VALUE. Each line of standard
   * input is a way ("local", "tcp", or "plain" for a local file), a verb, a path and that verb's
   * numbers. Its answer is a rate.
   */
  public static void main(String[] args) throws Exception {
    Configuration conf = new Configuration();
    for (String setting : Arrays.copyOfRange(args, 2, args.length)) {
      conf.set(setting.split("=", 2)[0], setting.split("=", 2)[1]);
    }
    Workload work = new Workload(URI.create(args[0]), Long.parseLong(args[1]) * 1_000_000, conf);
    try {
      BufferedReader orders =
          new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      for (String order = orders.readLine(); order != null; order = orders.readLine()) {
        System.out.println("ANSWER " + work.obey(order.split(" ")));
      }
    } finally {
      work.threads.shutdownNow();
    }
  }

  private double obey(String[] order) throws Exception {
    if (order[0].equals("plain")) {
      try (FileChannel file = FileChannel.open(Paths.get(order[2]))) {
        Source source = (at, to) -> file.read(ByteBuffer.wrap(to), at);
        return order[1].equals("scan") ? scan(source, System.nanoTime()) : random(source);
      }
    }
    FileSystem fs = order[0].equals("tcp") ? remote : local;
    Path path = new Path(order[2]);
    int[] numbers = Arrays.stream(order).skip(3).mapToInt(Integer::parseInt).toArray();
    long began = System.nanoTime();
    switch (order[1]) {
      case "write":
        write(fs, path, LARGE);
        return perSecond(LARGE / MIB, began);
      case "scan":
        try (FSDataInputStream in = fs.open(path)) {
          return scan((at, to) -> in.readFully(to), began);
        }
      case "random":
        try (FSDataInputStream in = fs.open(path)) {
          return random(in::readFully);
        }
      case "fill": // so many files, of so many bytes
        fill(fs, path, numbers[0], numbers[1]);
        return perSecond(numbers[0], began);
      case "create": // with so many threads, of so many bytes
        return repeat(
            numbers[0], () -> write(fs, child(path, serial.incrementAndGet()), numbers[1]));
      case "stat": // with so many threads, among so many files
        return repeat(numbers[0], () -> fs.getFileStatus(anyChild(path, numbers[1])));
      case "fetch": // likewise, of so many bytes
        return repeat(numbers[0], () -> fetch(fs, anyChild(path, numbers[1]), numbers[2]));
      case "list": // which has so many entries
        return numbers[0] * repeat(1, () -> check(fs.listStatus(path).length == numbers[0]));
      case "remove":
        check(fs.delete(path, true));
        return perSecond(1, began);
      default:
        throw new IllegalArgumentException("there is no verb " + order[1]);
    }
  }

  private static Path child(Path dir, long n) {
    return new Path(dir, "part-" + n);
  }

  private static Path anyChild(Path dir, int count) {
    return child(dir, ThreadLocalRandom.current().nextInt(count));
  }

  private void write(FileSystem fs, Path path, long length) throws IOException {
    try (OutputStream out = fs.create(path, false)) {
      for (long left = length; left > 0; left -= MIB) {
        out.write(data, 0, (int) Math.min(left, MIB));
      }
    }
  }

  private void fill(FileSystem fs, Path dir, int count, int length) throws Exception {
    AtomicLong next = new AtomicLong();
    inParallel(
        Math.min(count, 32),
        () -> {
          for (long n = next.getAndIncrement(); n < count; n = next.getAndIncrement()) {
            write(fs, child(dir, n), length);
          }
          return 0L;
        });
  }

  private void fetch(FileSystem fs, Path path, int length) throws IOException {
    byte[] buffer = new byte[length];
    try (FSDataInputStream in = fs.open(path)) {
      in.readFully(buffer);
    }
    check(Arrays.equals(buffer, 0, length, data, 0, length));
  }

  /** Returns MiB a second. */
  private static double scan(Source source, long began) throws IOException {
    byte[] buffer = new byte[MIB];
    for (long at = 0; at < LARGE; at += MIB) {
      source.read(at, buffer);
    }
    return perSecond(LARGE / MIB, began);
  }

  private double random(Source source) throws Exception {
    byte[] buffer = new byte[PAGE];
    SplittableRandom random = new SplittableRandom();
    return repeat(1, () -> source.read(random.nextLong(LARGE / PAGE) * PAGE, buffer));
  }

  /** Returns how many steps a second the threads take together, over one period. */
  private double repeat(int count, Step step) throws Exception {
    long began = System.nanoTime();
    Callable<Long> loop =
        () -> {
          long steps = 0;
          for (; System.nanoTime() - began < periodNanos; steps++) {
            step.run();
          }
          return steps;
        };
    return perSecond(inParallel(count, loop), began);
  }

  private long inParallel(int count, Callable<Long> task)
      throws InterruptedException, ExecutionException {
    long sum = 0;
    for (Future<Long> result : threads.invokeAll(Collections.nCopies(count, task))) {
      sum += result.get();
    }
    return sum;
  }

  private static double perSecond(long count, long began) {
    return count * 1e9 / (System.nanoTime() - began);
  }

  private static void check(boolean right) throws IOException {
    if (!right) {
      throw new IOException("the file system has given a wrong answer");
    }
  }
}
