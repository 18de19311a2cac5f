package io.varve.hadoop;

import io.varve.thrift.ErrorKind;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.cert.X509Certificate;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;

/**
 * TLS over a link, to a daemon that has a certificate for its host. The handshake comes with the
 * first write, and so has that one's deadline.
 */
final class TlsLink implements Link {
  private static final int RECORD = 16 << 10;

  private final TcpLink below;
  private final SSLSocket socket;
  private final byte[] plain = new byte[RECORD];
  private boolean shaken;

  /** Until the daemon has sent something, it may yet refuse this end's certificate. */
  private boolean accepted;

  TlsLink(TcpLink below, SSLContext context, String host, int port) throws IOException {
    this.below = below;
    try {
      socket =
          (SSLSocket) context.getSocketFactory().createSocket(below.socket(), host, port, true);
    } catch (IOException e) {
      below.close();
      throw e;
    }
    SSLParameters parameters = socket.getSSLParameters();
    parameters.setEndpointIdentificationAlgorithm("HTTPS");
    parameters.setProtocols(new String[] {"TLSv1.3"});
    socket.setSSLParameters(parameters);
  }

  private void shakeHands() throws IOException {
    try {
      socket.startHandshake();
    } catch (SSLException e) {
      throw explain(e);
    }
    X509Certificate daemon = (X509Certificate) socket.getSession().getPeerCertificates()[0];
    if (!Certificates.subject(daemon, "OU").contains("varve-daemon")) {
      throw new Failure(ErrorKind.PERMISSION, "its certificate is not a daemon's");
    }
    shaken = true;
  }

  /** Tells a refusal, which no retry would mend, from a connection that broke. */
  private IOException explain(SSLException e) {
    if (accepted
        || e.getCause() instanceof IOException && !(e.getCause() instanceof SSLException)) {
      return e;
    }
    return new Failure(
        ErrorKind.PERMISSION,
        "TLS has failed (" + e.getMessage() + "); has it TLS on, and the same ca.crt?");
  }

  @Override
  public int read(ByteBuffer to) throws IOException {
    int n;
    try {
      n = socket.getInputStream().read(plain, 0, Math.min(plain.length, to.remaining()));
    } catch (SSLException e) {
      throw explain(e);
    }
    if (n > 0) {
      to.put(plain, 0, n);
      accepted = true;
    }
    return n;
  }

  @Override
  public void write(ByteBuffer first, ByteBuffer second) throws IOException {
    if (!shaken) {
      shakeHands();
    }
    for (ByteBuffer from : new ByteBuffer[] {first, second}) {
      if (from.hasRemaining()) {
        int start = from.arrayOffset() + from.position();
        socket.getOutputStream().write(from.array(), start, from.remaining());
        from.position(from.limit());
      }
    }
  }

  @Override
  public int available() throws IOException {
    return below.available();
  }

  /**
   * Says no goodbye, which could block. Frames have lengths, so nothing looks whole that is not.
   */
  @Override
  public void close() throws IOException {
    below.close();
  }
}
