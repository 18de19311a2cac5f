package io.varve.hadoop;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Paths;
import java.util.SplittableRandom;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** Times one round of a read for each line of standard input, for tools/bench. */
public final class Benchmark {
  private Benchmark() {}

  private interface Source {
    void read(long position, byte[] to) throws IOException;
  }

  /**
   * Takes a URI in Varve, and a local file of the same length. A line is "varve" or "plain", and
   * "scan" or "random".
   */
  public static void main(String[] args) throws IOException {
    Path path = new Path(args[0]);
    FileSystem fs = path.getFileSystem(new Configuration());
    BufferedReader orders =
        new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String order = orders.readLine(); order != null; order = orders.readLine()) {
      try (FSDataInputStream in = fs.open(path);
          FileChannel plain = FileChannel.open(Paths.get(args[1]))) {
        boolean varve = order.startsWith("varve");
        if (order.endsWith("scan")) {
          System.out.println(
              "ANSWER "
                  + scan(
                      varve
                          ? (at, to) -> in.readFully(to)
                          : (at, to) -> plain.read(ByteBuffer.wrap(to)),
                      plain.size()));
        } else {
          System.out.println(
              "ANSWER "
                  + random(
                      varve ? in::readFully : (at, to) -> plain.read(ByteBuffer.wrap(to), at),
                      plain.size()));
        }
      }
    }
  }

  /** Returns MiB a second. */
  private static double scan(Source source, long length) throws IOException {
    byte[] buffer = new byte[1 << 20];
    long began = System.nanoTime();
    for (long at = 0; at < length; at += buffer.length) {
      source.read(at, buffer);
    }
    return length / buffer.length * 1e9 / (System.nanoTime() - began);
  }

  /** Returns reads a second. */
  private static double random(Source source, long length) throws IOException {
    final int reads = 300_000;
    byte[] buffer = new byte[4 << 10];
    SplittableRandom random = new SplittableRandom();
    long began = System.nanoTime();
    for (int n = 0; n < reads; n++) {
      source.read(random.nextLong(length / buffer.length) * buffer.length, buffer);
    }
    return reads * 1e9 / (System.nanoTime() - began);
  }
}
