package alluxio.hadoop;

import io.varve.hadoop.VarveFs;
import java.io.IOException;
import java.net.URI;
import java.net.URISyntaxException;
import org.apache.hadoop.conf.Configuration;

/** VarveFs, under the name that fs.AbstractFileSystem.alluxio.impl usually has. */
public class AlluxioFileSystem extends VarveFs {
  /** Is called by Hadoop. */
  public AlluxioFileSystem(URI uri, Configuration conf) throws IOException, URISyntaxException {
    super(uri, conf);
  }
}
