package io.varve.hadoop;

import io.varve.thrift.FileInfo;
import io.varve.thrift.ListRequest;
import io.varve.thrift.ListResponse;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.Iterator;
import java.util.NoSuchElementException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RemoteIterator;

/** A directory's entries in order of name, or a file's own, fetched a page at a time. */
final class Listing<T> implements RemoteIterator<T> {
  private final Cluster cluster;
  private final Path path;
  private final ListRequest request;
  private final Converter<T> converter;
  private Iterator<FileInfo> page;
  private boolean more;
  private Future<ListResponse> ahead;
  private T next;

  /** Returns null for an entry that is to be left out. */
  interface Converter<T> {
    T convert(FileInfo info) throws IOException;
  }

  /** Fetches the first page at once, so that a missing path shows here. */
  Listing(Cluster cluster, Path path, String name, Converter<T> converter) throws IOException {
    this.cluster = cluster;
    this.path = path;
    this.converter = converter;
    request = new ListRequest().setPath(name).setFreshness(cluster.settings.freshness);
    fetch();
  }

  private ListResponse ask() throws IOException {
    return cluster.masters.call(m -> m.listDirectory(request));
  }

  /** Takes a page, and has the one after it fetched while the caller works on this one. */
  private void fetch() throws IOException {
    ListResponse response;
    try {
      response = ahead == null ? ask() : awaitAhead();
    } catch (Failure e) {
      throw e.forHadoop("list", path);
    }
    page = response.entries.iterator();
    more = response.more && page.hasNext();
    if (more) {
      String last = response.entries.get(response.entries.size() - 1).path;
      request.after = last.substring(last.lastIndexOf('/') + 1);
      ahead = Background.POOL.submit(this::ask);
    }
  }

  private ListResponse awaitAhead() throws IOException {
    try {
      return ahead.get();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException("interrupted while listing " + path);
    } catch (ExecutionException e) {
      ahead = null; // so that another try asks again
      throw e.getCause() instanceof IOException
          ? (IOException) e.getCause()
          : new IOException(e.getCause());
    }
  }

  @Override
  public boolean hasNext() throws IOException {
    while (next == null && (page.hasNext() || more)) {
      if (page.hasNext()) {
        next = converter.convert(page.next());
      } else {
        fetch();
      }
    }
    return next != null;
  }

  @Override
  public T next() throws IOException {
    if (!hasNext()) {
      throw new NoSuchElementException("no more entries in " + path);
    }
    T entry = next;
    next = null;
    return entry;
  }
}
