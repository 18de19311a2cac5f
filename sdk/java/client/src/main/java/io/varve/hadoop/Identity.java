package io.varve.hadoop;

import io.varve.thrift.HelloRequest;
import java.io.IOException;
import java.nio.file.Path;
import java.nio.file.Paths;
import org.apache.hadoop.security.UserGroupInformation;

/** Who connects, how that is proven, and who the calls are made as. */
final class Identity {
  private final String login;
  private final String actsFor;

  /** Null without TLS. */
  private final Certificates certificates;

  Identity(Keys keys, UserGroupInformation caller) throws IOException {
    UserGroupInformation real = caller.getRealUser() == null ? caller : caller.getRealUser();
    String stated = keys.text("alluxio.security.login.username", real.getShortUserName());
    String own = keys.text("varve.user.tls.certificate", "user-" + stated + ".pem");
    if (keys.flag("alluxio.network.tls.enabled", false)) {
      String usual = keys.confDir().isEmpty() ? "/etc/alluxio" : keys.confDir();
      Path dir = Paths.get(keys.text("varve.security.tls.dir", usual + "/certs"));
      certificates = new Certificates(dir.resolve("ca.crt"), dir.resolve(own));
      login = keys.text("alluxio.security.login.username", certificates.name);
    } else {
      certificates = null;
      login = stated;
    }
    String other = keys.text("alluxio.security.login.impersonation.username", "_HDFS_USER_");
    if (other.equals("_HDFS_USER_")) {
      actsFor = caller.getShortUserName();
    } else {
      actsFor = other.equals("_NONE_") ? login : other;
    }
  }

  HelloRequest forMaster() {
    return forWorker().setActsFor(actsFor);
  }

  /** A worker goes by grants, whoever brings them. */
  HelloRequest forWorker() {
    return new HelloRequest().setUser(login);
  }

  Link dial(String host, int port) throws IOException {
    TcpLink link = new TcpLink(host, port, Connection.DIAL_TIMEOUT_MS);
    return certificates == null ? link : new TlsLink(link, certificates.context, host, port);
  }
}
