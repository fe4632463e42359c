package io.vertxretry.support;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.Base64;
import java.util.List;

/**
 * A PostgreSQL that checks who connects. The user {@code app} has {@link #PASSWORD}, {@code tls}
 * has it too and must use TLS, and {@code certified} must show the server's own certificate.
 */
public final class SecurePostgres implements AutoCloseable {
  public static final String PASSWORD = "s3cret$+:=&é @/";

  public final Postgres server = new Postgres();
  public final Path certificate = server.directory.resolve("server.crt");
  public final Path key = server.directory.resolve("server.key");

  /** Has the certificate, under the password {@code changeit}. */
  public final Path keyStore = server.directory.resolve("server.p12");

  public SecurePostgres() throws IOException, GeneralSecurityException {
    Jvm.run(
        Jvm.tool("keytool"),
        "-genkeypair",
        "-alias",
        "db",
        "-keyalg",
        "RSA",
        "-dname",
        "CN=certified",
        "-ext",
        "san=ip:" + Servers.HOST,
        "-storepass",
        "changeit",
        "-keystore",
        keyStore.toString());
    KeyStore keys = KeyStore.getInstance(keyStore.toFile(), "changeit".toCharArray());
    writePem(certificate, "CERTIFICATE", keys.getCertificate("db").getEncoded());
    writePem(key, "PRIVATE KEY", keys.getKey("db", "changeit".toCharArray()).getEncoded());
    Files.setPosixFilePermissions(key, PosixFilePermissions.fromString("rw-------"));
    for (String sql :
        List.of(
            "ALTER SYSTEM SET ssl = on",
            "ALTER SYSTEM SET ssl_ca_file = 'server.crt'",
            "CREATE USER app PASSWORD '" + PASSWORD + "'",
            "CREATE USER tls PASSWORD '" + PASSWORD + "'",
            "CREATE USER certified")) {
      server.execute("postgres", sql);
    }
    // Since version 15, that is no longer the default.
    server.execute("template1", "GRANT ALL ON SCHEMA public TO PUBLIC");
    Files.writeString(
        server.directory.resolve("pg_hba.conf"),
        """
        host all postgres 127.0.0.1/32 trust
        host all app 127.0.0.1/32 scram-sha-256
        hostssl all tls 127.0.0.1/32 scram-sha-256
        hostssl all certified 127.0.0.1/32 cert
        """);
    server.stop();
    server.start();
  }

  private static void writePem(Path file, String kind, byte[] bytes) throws IOException {
    Files.writeString(
        file,
        "-----BEGIN "
            + kind
            + "-----\n"
            + Base64.getMimeEncoder().encodeToString(bytes)
            + "\n-----END "
            + kind
            + "-----\n");
  }

  /** Returns the URI of a new database, with no more of the password encoded than must be. */
  public String uri(String user) {
    return server
        .uri(server.newDatabase())
        .replace(
            "postgres:pa55word", user + ":" + PASSWORD.replace("@", "%40").replace("/", "%2F"));
  }

  @Override
  public void close() {
    server.close();
  }
}
