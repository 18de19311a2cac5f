package io.varve.hadoop;

import io.varve.thrift.HelloRequest;
import io.varve.thrift.Master;
import io.varve.thrift.Session;
import io.varve.thrift.ShortCircuit;
import io.varve.thrift.VarveException;
import io.varve.thrift.Worker;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;
import org.apache.thrift.TException;
import org.apache.thrift.protocol.TBinaryProtocol;
import org.apache.thrift.protocol.TMultiplexedProtocol;
import org.apache.thrift.protocol.TProtocol;

/** A connection to a daemon that has been told who calls. It serves one thread at a time. */
final class Connection implements Closeable {
  static final int DIAL_TIMEOUT_MS = 5000;

  private static final Set<Frames> OPEN =
      Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

  static {
    Background.every(250, () -> new ArrayList<>(OPEN).forEach(Frames::enforceDeadline));
  }

  final Frames frames;
  final TProtocol protocol;
  final Master.Client master;
  final Worker.Client worker;
  final ShortCircuit.Client shortCircuit;

  private final String peer;
  private boolean broken;

  /** Some calls, or reads of raw bytes. */
  interface Exchange<T> {
    T on(Connection connection) throws TException, IOException;
  }

  /** Makes a socket. */
  interface Dialer {
    Link dial() throws IOException;
  }

  Connection(String peer, Dialer dialer, HelloRequest hello, long timeoutMs) throws IOException {
    this.peer = peer;
    try {
      frames = new Frames(dialer.dial(), Math.min(DIAL_TIMEOUT_MS, timeoutMs));
    } catch (IOException
        | LinkageError
        | UnsupportedOperationException e) { // the latter without native code
      Failure.checkInterrupt();
      String hint =
          e instanceof LinkageError ? "; can a native library be loaded from java.io.tmpdir?" : "";
      throw Failure.unavailable("cannot reach " + peer + ": " + e + hint);
    }
    OPEN.add(frames);
    protocol = new TBinaryProtocol(frames);
    master = new Master.Client(new TMultiplexedProtocol(protocol, "Master"));
    worker = new Worker.Client(new TMultiplexedProtocol(protocol, "Worker"));
    shortCircuit = new ShortCircuit.Client(new TMultiplexedProtocol(protocol, "ShortCircuit"));
    try {
      run(c -> new Session.Client(new TMultiplexedProtocol(protocol, "Session")).hello(hello));
    } catch (IOException e) {
      close();
      throw e;
    }
    frames.timeoutMs = timeoutMs;
  }

  /**
   * Throws a Failure, or for an interrupt an InterruptedIOException. Only an answer leaves it fit
   * for more.
   */
  <T> T run(Exchange<T> exchange) throws IOException {
    boolean inStep = false;
    try {
      T result = exchange.on(this);
      inStep = true;
      return result;
    } catch (VarveException e) {
      inStep = true;
      throw Failure.of(e);
    } catch (Failure e) {
      throw e;
    } catch (TException | IOException e) {
      Failure.checkInterrupt();
      Throwable cause = e.getCause() == null ? e : e.getCause();
      if (cause instanceof Failure) { // from the link
        throw new Failure(((Failure) cause).kind, peer + ": " + cause.getMessage());
      }
      throw Failure.unavailable(
          peer + (frames.timedOut() ? " has not answered in time" : " has failed: " + cause));
    } finally {
      if (!inStep) {
        close();
      }
    }
  }

  boolean broken() {
    return broken;
  }

  @Override
  public void close() {
    broken = true;
    OPEN.remove(frames);
    frames.close();
  }
}
