package io.vertxretry.packaging;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.internal.VertxInternal;
import io.vertxretry.support.Jvm;
import io.vertxretry.support.Slow;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Slow
class ParityTest {
  @ParameterizedTest
  @EnumSource
  void requestsAndResponsesAreThoseOfPlainWebClient(Launch launch, @TempDir Path directory)
      throws IOException {
    try (Jvm jvm = launch.startWithOAuth2(directory, Parity.class)) {
      String output = jvm.awaitSuccess();
      assertThat(output)
          .doesNotContain("DIFFERS")
          .containsPattern("HTTP_1_1: 1\\d\\d of")
          .containsPattern("HTTP_2: 1\\d\\d of")
          .contains("pipe: {}.");
      boolean isOldest = VertxInternal.version().startsWith("5.0.");
      for (String body : List.of("buffer", "files", "stream")) {
        boolean isRefused = launch == Launch.MODULE_PATH && (isOldest || body.equals("stream"));
        String outcome = isRefused ? "0 of 0 whole, .*" + Launch.FLAG : "2 of 2 whole, 200";
        assertThat(output)
            .containsPattern("renewed " + body + ": " + outcome)
            .containsPattern("renewed " + body + " in a session: " + outcome);
      }
    }
  }
}
