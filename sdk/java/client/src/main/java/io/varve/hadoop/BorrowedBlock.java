package io.varve.hadoop;

import io.varve.thrift.BorrowRequest;
import io.varve.thrift.GiveBackRequest;
import io.varve.thrift.ReserveRequest;
import io.varve.thrift.WriteResponse;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.apache.thrift.TException;

/** A block that is written straight into a local worker's file. */
final class BorrowedBlock {
  /** Bounds how far a reservation runs ahead, and so how much can be evicted for nothing. */
  private static final long MAX_AHEAD = 8 << 20;

  /** Little enough to be still in the CPU's cache for its checksums. */
  private static final int STEP = 256 << 10;

  private final Connection connection;
  private final Descriptor file;
  private final long blockSize;
  private long length;
  private long reserved;
  private ByteBuffer sums = ByteBuffer.allocate(0);

  BorrowedBlock(Connection connection, BorrowRequest request, long blockSize)
      throws TException, IOException {
    connection.shortCircuit.borrow(request);
    List<Descriptor> files = connection.frames.link.takeDescriptors();
    if (files.size() != 1) {
      files.forEach(Descriptor::close);
      throw new IOException("the block's descriptor did not arrive; is the process out of them?");
    }
    this.connection = connection;
    this.blockSize = blockSize;
    file = files.get(0);
    reserved = request.length;
  }

  /**
   * Appends all of data, or returns false and appends none. Then give the block back and send the
   * data as a piece: the worker knows more ways to find room.
   */
  boolean write(ByteBuffer data) throws IOException {
    long end = length + data.remaining();
    if (sums.capacity() < Checksums.lengthFor(end)) {
      sums = ByteBuffer.allocate(2 * Checksums.lengthFor(end)).put(sums.flip());
    }
    try {
      if (end > reserved) {
        long ahead = Math.min(end + Math.min(length, MAX_AHEAD), blockSize);
        connection.run(c -> c.shortCircuit.reserve(new ReserveRequest(ahead)));
        reserved = ahead;
      }
      for (ByteBuffer rest = data.duplicate(); rest.hasRemaining(); ) {
        ByteBuffer step = Checksums.front(rest, STEP);
        Checksums.compute(step, sums);
        file.writeFully(step, end - rest.remaining());
        rest.position(step.position());
      }
    } catch (IOException e) {
      Failure.checkInterrupt();
      sums.position(Checksums.lengthFor(length));
      file.truncate(length);
      return false;
    }
    length = end;
    return true;
  }

  /** Hands over what was written, as one piece. */
  WriteResponse giveBack(boolean last) throws IOException {
    file.close();
    return connection.run(
        c -> c.shortCircuit.giveBack(new GiveBackRequest(length, sums.flip(), last)));
  }

  /** Closing the connection then discards the block. */
  void abort() {
    file.close();
  }
}
