package io.vertxretry.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.net.JksOptions;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Servers;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A self-signed certificate for 127.0.0.1, made once. */
public final class Certificate {
  private static Buffer store;

  private Certificate() {}

  public static synchronized JksOptions store() {
    try {
      if (store == null) {
        store = generate("ip:" + Servers.HOST);
      }
      return new JksOptions().setValue(store).setPassword("secret");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static JksOptions forName(String host) {
    try {
      return new JksOptions().setValue(generate("dns:" + host)).setPassword("secret");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  public static HttpServerOptions server() {
    return new HttpServerOptions().setPort(0).setSsl(true).setKeyCertOptions(store());
  }

  private static Buffer generate(String name) throws IOException {
    Path file = Files.createTempDirectory("certificate").resolve("server.jks");
    Process keytool =
        new ProcessBuilder(
                Jvm.tool("keytool"),
                "-genkeypair",
                "-keyalg",
                "EC",
                "-dname",
                "CN=test",
                "-ext",
                "san=" + name,
                "-storepass",
                "secret",
                "-storetype",
                "JKS",
                "-keypass",
                "secret",
                "-keystore",
                file.toString())
            .start();
    assertThat(keytool.onExit().join().exitValue()).isZero();
    Buffer bytes = Buffer.buffer(Files.readAllBytes(file));
    Files.delete(file);
    Files.delete(file.getParent());
    return bytes;
  }
}
