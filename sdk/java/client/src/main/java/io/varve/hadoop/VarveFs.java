package io.varve.hadoop;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.FileSystem;

/** VarveFileSystem for FileContext. */
public class VarveFs extends DelegateToFileSystem {
  /** Is called by Hadoop, for the class that fs.AbstractFileSystem.varve.impl names. */
  public VarveFs(URI uri, Configuration conf) throws IOException, URISyntaxException {
    // The superclass takes a list of masters for an IPv6 address, so it is shown no authority.
    super(URI.create(uri.getScheme() + ":///"), boundTo(uri), conf, uri.getScheme(), false);
  }

  private static FileSystem boundTo(URI uri) {
    return new VarveFileSystem() {
      @Override
      public void initialize(URI ignored, Configuration conf) throws IOException {
        super.initialize(uri, conf);
      }
    };
  }

  @Override
  public URI getUri() {
    return fsImpl.getUri();
  }

  @Override
  public boolean isValidName(String path) {
    return true; // a colon too, and the master judges the rest
  }
}
