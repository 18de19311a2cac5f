package io.varve.hadoop;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.IntFunction;
import org.apache.hadoop.fs.FileRange;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Path;

/** A stream with readVectored. It is a class apart because Hadoop before 3.3.5 lacks FileRange. */
final class VectoredInputStream extends VarveInputStream {
  private static final int PARALLEL = 8;

  private VectoredInputStream(Content content, Path path, FileSystem.Statistics statistics) {
    super(content, path, statistics);
  }

  static VarveInputStream of(Content content, Path path, FileSystem.Statistics statistics) {
    return new VectoredInputStream(content, path, statistics);
  }

  /** Reads what is on this machine at once, and the rest in the background. */
  @Override
  public void readVectored(List<? extends FileRange> ranges, IntFunction<ByteBuffer> allocate)
      throws IOException {
    checkOpen();
    Objects.requireNonNull(allocate);
    for (FileRange range : Objects.requireNonNull(ranges)) {
      if (range.getLength() < 0) {
        throw new IllegalArgumentException("the length of " + range + " is negative");
      }
      if (range.getOffset() < 0 || range.getOffset() > content.length - range.getLength()) {
        throw new EOFException(range + " is not within the file's " + content.length + " bytes");
      }
    }
    Queue<Runnable> far = new ConcurrentLinkedQueue<>();
    List<Runnable> near = new ArrayList<>();
    for (FileRange range : ranges) {
      ByteBuffer to =
          allocate.apply(range.getLength()); // here, since an allocator may serve one thread
      CompletableFuture<ByteBuffer> data = new CompletableFuture<>();
      range.setData(data);
      statistics.incrementBytesRead(range.getLength()); // which are kept by thread
      (content.isNear(range.getOffset()) ? near : far).add(() -> fill(range, to, data));
    }
    for (int helpers = Math.min(far.size(), PARALLEL); helpers > 0; helpers--) {
      Background.POOL.execute(
          () -> {
            for (Runnable next = far.poll(); next != null; next = far.poll()) {
              next.run();
            }
          });
    }
    near.forEach(Runnable::run);
  }

  private void fill(FileRange range, ByteBuffer to, CompletableFuture<ByteBuffer> data) {
    try {
      checkOpen();
      transfer(to.clear().limit(range.getLength()), range.getOffset(), null);
      data.complete(to.flip());
    } catch (IOException | RuntimeException | Error e) { // or the caller would wait for ever
      data.completeExceptionally(e);
    }
  }

  @Override
  public boolean hasCapability(String capability) {
    return VECTOREDIO.equalsIgnoreCase(capability) || super.hasCapability(capability);
  }
}
