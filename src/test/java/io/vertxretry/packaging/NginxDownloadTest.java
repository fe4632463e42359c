package io.vertxretry.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertxretry.support.Debian;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Nginx;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Debian
class NginxDownloadTest {
  @ParameterizedTest
  @EnumSource(names = {"CLASS_PATH", "MODULE_PATH"})
  void aFileOfThreeHeapsArrivesWholeThroughFiveCutsUnlessItChanges(
      Launch launch, @TempDir Path directory) throws IOException {
    try (Nginx nginx = new Nginx("", "")) {
      Path source = nginx.directory.resolve("file");
      Random random = new Random(1);
      byte[] megabyte = new byte[1_000_000];
      try (OutputStream out = Files.newOutputStream(source)) {
        for (int i = 0; i < 200; i++) {
          random.nextBytes(megabyte);
          out.write(megabyte);
        }
      }

      try (Jvm jvm =
          launch.start(
              directory,
              CutDownloads.class,
              "-Xmx64m",
              "-XX:+ExitOnOutOfMemoryError",
              "-Dsource=" + source,
              "-DHTTP_1_1=" + nginx.port,
              "-DHTTP_2=" + nginx.http2Port)) {
        String output = jvm.awaitSuccess();
        for (String version : List.of("HTTP_1_1", "HTTP_2")) {
          assertThat(output)
              .contains(version + " as it is: 6 connections, same bytes, status 200")
              .contains(
                  version + " changed: 2 connections, a prefix, The download was cut after some");
        }
      }
    }
  }
}
