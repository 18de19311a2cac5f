package alluxio.hadoop;

import io.varve.hadoop.VarveFileSystem;

/** The file system of alluxio:// URIs, under the name that fs.alluxio.impl usually has. */
public class FileSystem extends VarveFileSystem {
  @Override
  public String getScheme() {
    return "alluxio";
  }
}
