package io.vertxretry.support;

import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;

/** Seeded cases: few by default, and {@code -Drounds=N} for a long run. */
public final class Seeds {
  private Seeds() {}

  public static int rounds(int quick) {
    return Integer.getInteger("rounds", quick);
  }

  /**
   * Checks the property for consecutive seeds from {@code -Dseed}, and names the one that fails.
   */
  public static void forAll(int quick, Consumer<SplittableRandom> property) {
    long first = Long.getLong("seed", 1);
    for (long seed = first; seed < first + rounds(quick); seed++) {
      try {
        property.accept(new SplittableRandom(seed));
      } catch (AssertionError | RuntimeException failed) {
        throw new AssertionError("Failed with -Dseed=" + seed + " -Drounds=1: " + failed, failed);
      }
    }
  }

  public static <T> T pick(SplittableRandom random, List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }

  /** Changes, drops or adds up to three characters. */
  public static String mangle(SplittableRandom random, String text) {
    String noise = "0123456789-+.,:/ \teEmMsSPTGM%@[]?#\r\n\u0000\u00e9\ud83d";
    StringBuilder mangled = new StringBuilder(text);
    for (int edits = random.nextInt(1, 4); edits > 0; edits--) {
      int at = random.nextInt(mangled.length() + 1);
      mangled.replace(
          at,
          at + random.nextInt(2),
          random.nextInt(4) == 0 ? "" : "" + noise.charAt(random.nextInt(noise.length())));
    }
    return mangled.toString();
  }
}
