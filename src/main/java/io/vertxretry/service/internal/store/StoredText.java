package io.vertxretry.service.internal.store;

import java.util.HexFormat;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Users' text, as a store keeps it: printable ASCII, with any other character and the backslash as
 * a backslash and four hex digits. A database refuses a NUL, and turns a lone surrogate, or
 * whatever its encoding lacks, into an error or a question mark.
 */
public final class StoredText {
  private static final Pattern ESCAPE = Pattern.compile("\\\\(\\p{XDigit}{4})");

  private StoredText() {}

  public static String encode(String text) {
    int plain = 0;
    while (plain < text.length() && isPlain(text.charAt(plain))) {
      plain++;
    }
    if (plain == text.length()) {
      return text;
    }
    StringBuilder stored = new StringBuilder().append(text, 0, plain);
    for (int i = plain; i < text.length(); i++) {
      char c = text.charAt(i);
      if (isPlain(c)) {
        stored.append(c);
      } else {
        stored.append('\\').append(HexFormat.of().toHexDigits(c));
      }
    }
    return stored.toString();
  }

  private static boolean isPlain(char c) {
    return c >= ' ' && c <= '~' && c != '\\';
  }

  public static @Nullable String encodeOrNull(@Nullable String text) {
    return text == null ? null : encode(text);
  }

  public static String decode(String stored) {
    return stored.indexOf('\\') < 0
        ? stored
        : ESCAPE
            .matcher(stored)
            .replaceAll(
                escape ->
                    Matcher.quoteReplacement(
                        String.valueOf((char) HexFormat.fromHexDigits(escape.group(1)))));
  }

  /** Encodes each error, with a line break after it. */
  public static String encodeLines(List<String> lines) {
    if (lines.isEmpty()) {
      return "";
    }
    StringBuilder stored = new StringBuilder(lines.size() * (lines.get(0).length() + 1));
    lines.forEach(line -> stored.append(encode(line)).append('\n'));
    return stored.toString();
  }

  public static List<String> decodeLines(String stored) {
    return stored.lines().map(StoredText::decode).toList();
  }
}
