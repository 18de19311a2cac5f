package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import io.varve.thrift.VarveException;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InterruptedIOException;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.ParentNotDirectoryException;
import org.apache.hadoop.fs.PathIsNotEmptyDirectoryException;
import org.apache.hadoop.security.AccessControlException;

/** An error that has a kind, by which the client decides what to do next. */
final class Failure extends IOException {
  private static final long serialVersionUID = 1;

  final ErrorKind kind;

  Failure(ErrorKind kind, String message) {
    super(message);
    this.kind = kind;
  }

  /** A kind that this release does not know arrives as null. */
  static Failure of(VarveException wire) {
    return new Failure(wire.kind == null ? ErrorKind.INTERNAL : wire.kind, wire.message);
  }

  static Failure unavailable(String message) {
    return new Failure(ErrorKind.UNAVAILABLE, message);
  }

  boolean is(ErrorKind other) {
    return kind == other;
  }

  /** Returns the exception that Hadoop's callers expect. */
  IOException forHadoop(String op, Object path) {
    String text = op + " " + path + ": " + getMessage();
    switch (kind) {
      case NOT_FOUND:
      case IS_DIRECTORY:
        return new FileNotFoundException(text);
      case EXISTS:
        return new FileAlreadyExistsException(text);
      case PERMISSION:
        return new AccessControlException(text);
      case NOT_DIRECTORY:
        return new ParentNotDirectoryException(text);
      case NOT_EMPTY:
        return new PathIsNotEmptyDirectoryException(path + " (" + getMessage() + ")");
      default:
        return new IOException(text, this);
    }
  }

  /** Throws if this thread has been interrupted, and leaves it so. */
  static void checkInterrupt() throws InterruptedIOException {
    if (Thread.currentThread().isInterrupted()) {
      throw new InterruptedIOException("interrupted");
    }
  }
}
