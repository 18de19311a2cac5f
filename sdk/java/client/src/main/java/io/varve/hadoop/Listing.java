package io.varve.hadoop;

import io.varve.thrift.FileInfo;
import io.varve.thrift.ListRequest;
import io.varve.thrift.ListResponse;
import java.io.IOException;
import java.util.Iterator;
import java.util.NoSuchElementException;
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

  private void fetch() throws IOException {
    try {
      ListResponse response = cluster.masters.call(m -> m.listDirectory(request));
      page = response.entries.iterator();
      more = response.more && page.hasNext();
    } catch (Failure e) {
      throw e.forHadoop("list", path);
    }
  }

  @Override
  public boolean hasNext() throws IOException {
    while (next == null && (page.hasNext() || more)) {
      if (page.hasNext()) {
        FileInfo info = page.next();
        request.after = info.path.substring(info.path.lastIndexOf('/') + 1);
        next = converter.convert(info);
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
