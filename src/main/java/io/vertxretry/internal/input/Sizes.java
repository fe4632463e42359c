package io.vertxretry.internal.input;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Reads amounts of bytes. */
final class Sizes {
  private static final Pattern AMOUNT_AND_UNIT =
      Pattern.compile(
          "([+-]?\\d{1,30}(?:\\.\\d{0,30})?(?:e[+-]?\\d{1,3})?)\\h*(?:([kmgt])(i?)b|b|bytes?)?");

  private Sizes() {}

  /** Reads bytes, or an amount with a unit such as kB or MiB. Returns null for anything else. */
  static @Nullable BigDecimal parse(String text) {
    Matcher parts = AMOUNT_AND_UNIT.matcher(text.toLowerCase(Locale.ROOT));
    if (!parts.matches()) {
      return null;
    }
    BigDecimal amount = new BigDecimal(parts.group(1));
    if (parts.group(2) == null) {
      return amount.stripTrailingZeros().scale() > 0 ? null : amount;
    }
    BigDecimal step = BigDecimal.valueOf(parts.group(3).isEmpty() ? 1000 : 1024);
    return amount
        .multiply(step.pow(1 + "kmgt".indexOf(parts.group(2))))
        .setScale(0, RoundingMode.DOWN);
  }
}
