package io.varve.hadoop;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import javax.naming.InvalidNameException;
import javax.naming.ldap.LdapName;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** The PEM files that "varve certs" makes, loaded. */
final class Certificates {
  private static final char[] PASSWORD = "in memory".toCharArray();

  final SSLContext context;

  /** The holder's identity. */
  final String name;

  Certificates(Path authority, Path own) throws IOException {
    List<X509Certificate> roots = certificates(authority);
    List<X509Certificate> chain = certificates(own);
    try {
      chain.get(0).checkValidity();
      name = subject(chain.get(0), "CN").stream().findFirst().orElse("");
      PrivateKey key =
          KeyFactory.getInstance(chain.get(0).getPublicKey().getAlgorithm())
              .generatePrivate(new PKCS8EncodedKeySpec(blocks(own, "PRIVATE KEY").get(0)));
      KeyStore trusted = emptyStore();
      for (X509Certificate root : roots) {
        trusted.setCertificateEntry("root" + trusted.size(), root);
      }
      KeyStore held = emptyStore();
      held.setKeyEntry("own", key, PASSWORD, chain.toArray(new X509Certificate[0]));
      KeyManagerFactory keys =
          KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
      keys.init(held, PASSWORD);
      TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
      trust.init(trusted);
      context = SSLContext.getInstance("TLSv1.3");
      context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
    } catch (GeneralSecurityException e) {
      throw new IOException(own + " cannot be used: " + e, e);
    }
  }

  private static KeyStore emptyStore() throws IOException, GeneralSecurityException {
    KeyStore store = KeyStore.getInstance("PKCS12");
    store.load(null, null);
    return store;
  }

  /** Returns the values of one part of a certificate's subject, such as OU. */
  static List<String> subject(X509Certificate certificate, String part) throws IOException {
    try {
      return new LdapName(certificate.getSubjectX500Principal().getName())
          .getRdns().stream()
              .filter(rdn -> rdn.getType().equals(part))
              .map(rdn -> rdn.getValue().toString())
              .collect(Collectors.toList());
    } catch (InvalidNameException e) {
      throw new IOException(e);
    }
  }

  private static List<X509Certificate> certificates(Path file) throws IOException {
    List<X509Certificate> all = new ArrayList<>();
    for (byte[] block : blocks(file, "CERTIFICATE")) {
      try {
        all.add(
            (X509Certificate)
                CertificateFactory.getInstance("X.509")
                    .generateCertificate(new ByteArrayInputStream(block)));
      } catch (GeneralSecurityException e) {
        throw new IOException(file + " cannot be used: " + e, e);
      }
    }
    return all;
  }

  /** Returns at least one. */
  private static List<byte[]> blocks(Path file, String type) throws IOException {
    List<byte[]> blocks = new ArrayList<>();
    try {
      Matcher block =
          Pattern.compile("-----BEGIN " + type + "-----([^-]*)-----END")
              .matcher(Files.readString(file, StandardCharsets.ISO_8859_1));
      while (block.find()) {
        blocks.add(Base64.getMimeDecoder().decode(block.group(1)));
      }
    } catch (NoSuchFileException e) {
      throw new IOException("TLS is on, and there is no " + file + "; varve certs makes it", e);
    } catch (IllegalArgumentException e) {
      throw new IOException(file + " is damaged: " + e.getMessage(), e);
    }
    if (blocks.isEmpty()) {
      throw new IOException(file + " has no \"BEGIN " + type + "\"");
    }
    return blocks;
  }
}
