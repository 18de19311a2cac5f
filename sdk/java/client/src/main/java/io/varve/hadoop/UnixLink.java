package io.varve.hadoop;

import io.varve.thrift.WorkerAddress;
import java.io.File;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.newsclub.net.unix.AFUNIXSocket;
import org.newsclub.net.unix.AFUNIXSocketAddress;
import org.newsclub.net.unix.FileDescriptorCast;

/**
 * A link to a worker's unix socket. Interrupts leave it alone, since it may hold others' leases.
 */
final class UnixLink implements Link {
  private final AFUNIXSocket socket;
  private final InputStream in;
  private final OutputStream out;

  private UnixLink(AFUNIXSocket socket) throws IOException {
    this.socket = socket;
    in = socket.getInputStream();
    out = socket.getOutputStream();
  }

  static Link connect(WorkerAddress worker) throws IOException {
    AFUNIXSocket socket = AFUNIXSocket.newInstance();
    try {
      socket.ensureAncillaryReceiveBufferSize(256);
      socket.connect(
          worker.socket.startsWith("@")
              ? AFUNIXSocketAddress.inAbstractNamespace(worker.socket.substring(1))
              : AFUNIXSocketAddress.of(new File(worker.socket)));
      long uid = socket.getPeerCredentials().getUid();
      if (uid != worker.uid) {
        throw new IOException("user " + uid + " is listening, and the worker's is " + worker.uid);
      }
      return new UnixLink(socket);
    } catch (IOException | RuntimeException e) {
      socket.close();
      throw e;
    }
  }

  @Override
  public int read(ByteBuffer to) throws IOException {
    int n = in.read(to.array(), to.arrayOffset() + to.position(), to.remaining());
    to.position(to.position() + Math.max(n, 0));
    return n;
  }

  @Override
  public void write(ByteBuffer first, ByteBuffer second) throws IOException {
    for (ByteBuffer each : List.of(first, second)) {
      if (each.hasRemaining()) {
        out.write(each.array(), each.arrayOffset() + each.position(), each.remaining());
      }
    }
  }

  @Override
  public int available() throws IOException {
    return in.available();
  }

  /** Returns copies, because the socket closes what it has received when it is closed itself. */
  @Override
  public List<Descriptor> takeDescriptors() throws IOException {
    FileDescriptor[] received = socket.getReceivedFileDescriptors();
    List<Descriptor> copies = new ArrayList<>();
    try {
      for (FileDescriptor each : received == null ? new FileDescriptor[0] : received) {
        FileDescriptorCast copy = FileDescriptorCast.duplicating(each);
        if (copy == null) {
          throw new IOException("descriptors cannot be copied on this platform");
        }
        copies.add(new Descriptor(copy.getFileDescriptor()));
        new FileInputStream(each).close();
      }
    } catch (IOException e) {
      copies.forEach(Descriptor::close);
      throw e;
    }
    return copies;
  }

  @Override
  public void close() throws IOException {
    socket.close();
  }
}
