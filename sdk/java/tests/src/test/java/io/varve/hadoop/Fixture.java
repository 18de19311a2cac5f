package io.varve.hadoop;

import static org.junit.Assert.assertEquals;

import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** The cluster that it/jvm_test.go has started, and what the tests share. */
final class Fixture {
  static final String MASTER = System.getProperty("master");
  static final URI ROOT = URI.create("alluxio://" + MASTER + "/");
  static final String TCP = "alluxio.user.short.circuit.enabled=false";
  static final String VERIFY = "varve.user.short.circuit.verify=true";
  static final String SNAPPY = "varve.network.compression=SNAPPY";
  static final String WRITE_TYPE = "alluxio.user.file.writetype.default=";

  private static final BufferedReader ANSWERS =
      new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));

  private Fixture() {}

  static Configuration conf(String... settings) {
    Configuration conf = new Configuration();
    for (String setting : settings) {
      conf.set(setting.split("=")[0], setting.split("=", 2)[1]);
    }
    return conf;
  }

  static FileSystem connect(String... settings) throws IOException {
    return FileSystem.newInstance(ROOT, conf(settings));
  }

  /** Has the Go side do something to the cluster. */
  static void ask(String request) throws IOException {
    System.out.println("ASK " + request);
    assertEquals("done", ANSWERS.readLine());
  }

  /** Differs for each seed and at every offset. Half of it compresses. */
  static byte[] content(int seed, int size) {
    byte[] data = new byte[size];
    new Random(seed).nextBytes(data);
    for (int at = 64; at + 64 < size; at += 128) {
      Arrays.fill(data, at, at + 64, (byte) 0);
    }
    return data;
  }

  static Path write(FileSystem fs, String name, byte[] data) throws IOException {
    try (OutputStream out = fs.create(new Path(name))) {
      out.write(data);
    }
    return new Path(name);
  }

  static byte[] read(FileSystem fs, Path path) throws IOException {
    try (InputStream in = fs.open(path)) {
      return in.readAllBytes();
    }
  }

  /** Runs some work on several threads, and passes on what any throws. */
  static void inParallel(int threads, Callable<?> work) throws Exception {
    ExecutorService pool = Executors.newFixedThreadPool(threads);
    try {
      List<Future<?>> results = new ArrayList<>();
      for (int i = 0; i < threads; i++) {
        results.add(pool.submit(work));
      }
      for (Future<?> result : results) {
        result.get();
      }
    } finally {
      pool.shutdownNow();
    }
  }

  /** Counts the open descriptors whose target has some text. Only Linux tells. */
  static long descriptors(String text) {
    return Stream.of(new File("/proc/self/fd").listFiles())
        .filter(
            fd -> {
              try {
                return Files.readSymbolicLink(fd.toPath()).toString().contains(text);
              } catch (IOException e) {
                return false; // it has been closed
              }
            })
        .count();
  }
}
