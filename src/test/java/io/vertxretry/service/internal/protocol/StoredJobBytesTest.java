package io.vertxretry.service.internal.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.Random;
import org.junit.jupiter.api.Test;

class StoredJobBytesTest {
  private static final String[] TEXTS = {
    "", "body", "http", "}{\"\\", "\u00fc\ud83d\ude00", "\ud800", "\0"
  };

  private static Object value(Random random, int depth) {
    return switch (random.nextInt(depth == 0 ? 3 : 5)) {
      case 0 -> TEXTS[random.nextInt(TEXTS.length)];
      case 1 -> random.nextLong();
      case 2 -> new java.math.BigDecimal("10.50");
      case 3 -> JsonArray.of(value(random, depth - 1));
      default -> object(random, depth - 1);
    };
  }

  private static JsonObject object(Random random, int depth) {
    JsonObject object = new JsonObject();
    for (int keys = random.nextInt(4); keys > 0; keys--) {
      object.put(TEXTS[random.nextInt(TEXTS.length)], value(random, depth));
    }
    return object;
  }

  @Test
  void aClaimedJobHasTheBytesOfItsBodyAsTheyWereStored() {
    int kept = 0;
    for (int seed = 0; seed < 2_000; seed++) {
      Random random = new Random(seed);
      Object body = value(random, 3);
      JsonObject job =
          JsonObject.of(
              "policy",
              object(random, 2),
              "http",
              JsonObject.of("headers", object(random, 1), "body", body, "url", "u"),
              "id",
              "a");
      JsonObject claimed = StoredJob.decodeToSend(StoredJob.encode(job));
      assertThat(EncodedBody.plainCopy(claimed).encode())
          .as("seed " + seed)
          .isEqualTo(job.encode());
      if (claimed.getJsonObject("http").getMap().get("body") instanceof EncodedBody encoded) {
        kept++;
        assertThat(encoded.bytes()).as("seed " + seed).isEqualTo(((JsonObject) body).toBuffer());
      }
    }
    assertThat(kept).isGreaterThan(100);
  }
}
