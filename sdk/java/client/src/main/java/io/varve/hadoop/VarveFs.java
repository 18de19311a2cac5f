package io.varve.hadoop;

import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.DelegateToFileSystem;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.security.UserGroupInformation;

/** VarveFileSystem for FileContext. */
public class VarveFs extends DelegateToFileSystem {
  /** Hadoop makes one of these for nearly every call and closes none, so they share connections. */
  private static final Map<List<String>, Cluster> CLUSTERS = new ConcurrentHashMap<>();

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

      @Override
      Cluster connect(String authority, Configuration conf, UserGroupInformation caller)
          throws IOException {
        List<String> key =
            Arrays.asList(authority, caller.getUserName(), String.valueOf(caller.getRealUser()));
        if (!CLUSTERS.containsKey(key)) {
          Cluster fresh = super.connect(authority, conf, caller);
          if (CLUSTERS.putIfAbsent(key, fresh) != null) {
            fresh.close();
          }
        }
        return CLUSTERS.get(key);
      }
    };
  }

  @Override
  public URI getUri() {
    return fsImpl.getUri();
  }

  @Override
  public void renameInternal(Path from, Path to, boolean overwrite) throws IOException {
    ((VarveFileSystem) fsImpl)
        .rename(from, to, overwrite ? Options.Rename.OVERWRITE : Options.Rename.NONE);
  }

  @Override
  public boolean isValidName(String path) {
    return true; // a colon too, and the master judges the rest
  }
}
