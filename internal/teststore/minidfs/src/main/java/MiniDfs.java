import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.hdfs.MiniDFSNNTopology;
import org.apache.hadoop.hdfs.server.datanode.DataNodeTestUtils;
import org.apache.hadoop.minikdc.MiniKdc;
import org.apache.hadoop.security.UserGroupInformation;

/**
 * Runs HDFS on loopback until standard input ends.
 *
 * <p>The arguments are a folder, and one of "plain", "ha" and "kerberos". What clients need goes
 * into the folder: hdfs-site.xml, and for Kerberos krb5.conf and hdfs.keytab. It then prints
 * "ready" and the first namenode's address. The input line "failover" stops that namenode and
 * activates the other. "lag" holds back the datanode's reports of new blocks for two seconds. Each
 * is answered with "done".
 */
public final class MiniDfs {
  private static final String NAMESERVICE = "ns1";

  private MiniDfs() {}

  /** See the class. */
  public static void main(String[] args) throws Exception {
    File folder = new File(args[0]);
    boolean ha = args[1].equals("ha");
    Configuration conf = baseConfiguration();
    if (args[1].equals("kerberos")) {
      secure(conf, folder);
    }
    MiniDFSCluster.Builder builder = new MiniDFSCluster.Builder(conf, new File(folder, "data"));
    if (ha) {
      builder.nnTopology(new MiniDFSNNTopology().addNameservice(
          new MiniDFSNNTopology.NSConf(NAMESERVICE)
              .addNN(new MiniDFSNNTopology.NNConf("nn1"))
              .addNN(new MiniDFSNNTopology.NNConf("nn2"))));
    }
    MiniDFSCluster cluster = builder.build();
    if (ha) {
      cluster.transitionToActive(0);
    }
    cluster.waitActive();
    writeForClients(conf, new File(folder, "hdfs-site.xml"));
    System.out.println("ready 127.0.0.1:" + cluster.getNameNodePort(0));

    BufferedReader in =
        new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line = in.readLine(); line != null; line = in.readLine()) {
      if (line.equals("failover")) {
        cluster.shutdownNameNode(0);
        cluster.transitionToActive(1);
        System.out.println("done");
      } else {
        DataNodeTestUtils.pauseIBR(cluster.getDataNodes().get(0));
        System.out.println("done");
        Thread.sleep(2000);
        DataNodeTestUtils.resumeIBR(cluster.getDataNodes().get(0));
      }
    }
    Runtime.getRuntime().halt(0);
  }

  private static Configuration baseConfiguration() {
    Configuration conf = new HdfsConfiguration();
    for (String service : List.of("rpc", "servicerpc", "http", "https")) {
      conf.set("dfs.namenode." + service + "-bind-host", "127.0.0.1");
    }
    // Small enough for the tests' files to have several blocks, and listings several pages.
    conf.set("dfs.blocksize", "4m");
    conf.set("dfs.ls.limit", "300");
    conf.set("dfs.heartbeat.interval", "1");
    return conf;
  }

  private static void secure(Configuration conf, File folder) throws Exception {
    Properties settings = MiniKdc.createConf();
    settings.setProperty(MiniKdc.KDC_BIND_ADDRESS, "127.0.0.1");
    MiniKdc kdc = new MiniKdc(settings, folder);
    kdc.start();
    File keytab = new File(folder, "hdfs.keytab");
    kdc.createPrincipal(keytab, "hdfs/localhost", "HTTP/localhost");
    Files.copy(kdc.getKrb5conf().toPath(), new File(folder, "krb5.conf").toPath());

    String realm = "@" + kdc.getRealm();
    for (String daemon : List.of("namenode", "datanode")) {
      conf.set("dfs." + daemon + ".kerberos.principal", "hdfs/localhost" + realm);
      conf.set("dfs." + daemon + ".keytab.file", keytab.getPath());
    }
    conf.set("dfs.web.authentication.kerberos.principal", "HTTP/localhost" + realm);
    conf.set("hadoop.security.authentication", "kerberos");
    conf.set("dfs.block.access.token.enable", "true");
    conf.set("dfs.data.transfer.protection", "authentication");
    conf.set("ignore.secure.ports.for.testing", "true");
    UserGroupInformation.setConfiguration(conf);
  }

  private static void writeForClients(Configuration conf, File file) throws IOException {
    Configuration client = new Configuration(false);
    String wanted = "dfs.nameservices|dfs.ha.namenodes.*|dfs.namenode.rpc-address.*"
        + "|hadoop.security.authentication|dfs.namenode.kerberos.principal"
        + "|dfs.data.transfer.protection";
    for (Map.Entry<String, String> entry : conf.getValByRegex("^(" + wanted + ")$").entrySet()) {
      client.set(entry.getKey(), entry.getValue());
    }
    try (OutputStream out = Files.newOutputStream(file.toPath())) {
      client.writeXml(out);
    }
  }
}
