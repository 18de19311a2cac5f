package io.varve.hadoop;

import io.varve.thrift.FileInfo;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Objects;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.permission.FsPermission;

/** Describes files as Hadoop does. Most of the cost of that is in making a Path. */
final class Statuses {
  private Statuses() {}

  /** Resolves the path against the file system's URI, which spares parsing that again. */
  static FileStatus of(FileInfo info, URI root) {
    try {
      return at(new Path(root.resolve(new URI(null, null, info.path, null, null))), info);
    } catch (URISyntaxException e) {
      throw new IllegalArgumentException(e);
    }
  }

  /** Uses the path that was asked for, if it is the very one that would be made. */
  static FileStatus of(FileInfo info, URI root, Path asked) {
    URI given = asked.toUri();
    boolean same =
        root.getScheme().equals(given.getScheme())
            && Objects.equals(root.getRawAuthority(), given.getRawAuthority())
            && info.path.equals(given.getPath())
            && info.path.equals(given.getRawPath())
            && given.getRawQuery() == null
            && given.getRawFragment() == null;
    return same ? at(asked, info) : of(info, root);
  }

  private static FileStatus at(Path path, FileInfo info) {
    int copies = info.isSetReplication() ? Math.min(info.replication.minimum, Short.MAX_VALUE) : 0;
    return new FileStatus(
        info.directory ? 0 : info.length,
        info.directory,
        copies,
        info.blockSize,
        info.modifiedMs,
        info.modifiedMs,
        new FsPermission((short) info.mode),
        info.owner,
        info.group,
        path);
  }
}
