package io.vertxretry.service.internal.target;

import io.vertx.core.MultiMap;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Reads a job's headers. A refusal names the header, and never shows its value. */
final class Headers {
  private static final int MAX_CHARACTERS = 64 << 10;
  private static final Pattern NAME = Pattern.compile("[A-Za-z0-9!#$%&'*+.^_`|~-]+");

  private static final List<String> FRAMING =
      List.of("host", "content-length", "transfer-encoding", "upgrade");

  private Headers() {}

  /** Tells whether the header says where a request goes or ends, which is the client's business. */
  private static boolean isFraming(String name) {
    for (int i = 0; i < FRAMING.size(); i++) {
      if (FRAMING.get(i).equalsIgnoreCase(name)) {
        return true;
      }
    }
    return false;
  }

  static MultiMap read(Fields target, boolean forHttp) {
    MultiMap headers = MultiMap.caseInsensitiveMultiMap();
    if (!target.has("headers")) {
      return headers;
    }
    Fields fields = target.map("headers");
    long size = 0;
    for (String name : fields.keys()) {
      if (!NAME.matcher(name).matches()) {
        // Only its valid start, since the usual mistake is a whole "Name: value" line.
        Matcher start = NAME.matcher(name);
        throw new IllegalArgumentException(
            target.path("headers")
                + " must have valid names, but one has a bad character after "
                + Check.show(start.lookingAt() ? start.group() : ""));
      }
      String value = value(fields, name, forHttp);
      size += name.length() + value.length();
      if (size > MAX_CHARACTERS) {
        throw Refusal.tooLarge(target.path("headers"), MAX_CHARACTERS + " characters");
      }
      headers.add(name, value);
    }
    return headers;
  }

  /** Gives the headers that a hook has changed the checks of a job's own, and returns a copy. */
  static MultiMap checked(MultiMap changed, String field) {
    MultiMap headers = MultiMap.caseInsensitiveMultiMap();
    long size = 0;
    Matcher name = NAME.matcher("");
    for (Map.Entry<String, String> header : changed) {
      if (!name.reset(header.getKey()).matches()) {
        throw new IllegalArgumentException(field + " must have valid names");
      }
      size += header.getKey().length() + header.getValue().length();
      headers.add(
          header.getKey(),
          checked(header.getKey(), header.getValue(), () -> field + "." + header.getKey(), true));
    }
    if (size > MAX_CHARACTERS) {
      throw Refusal.tooLarge(field, MAX_CHARACTERS + " characters");
    }
    return headers;
  }

  private static String value(Fields fields, String name, boolean forHttp) {
    Object value = fields.value(name);
    String path = fields.path(name);
    if (!(value instanceof String || value instanceof Number || value instanceof Boolean)) {
      throw new IllegalArgumentException(
          path + " must be a string, but was " + Check.kindOf(value));
    }
    return checked(name, value.toString(), () -> path, forHttp);
  }

  private static String checked(String name, String text, Supplier<String> path, boolean forHttp) {
    if (forHttp && isFraming(name)) {
      throw new IllegalArgumentException(
          path.get() + " must not be given: it follows from the URL and the body");
    }
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      if ((c < ' ' && c != '\t') || c == 0x7f) {
        throw new IllegalArgumentException(
            path.get() + " must have no line break or control character");
      }
      if (forHttp && c > 0xff) {
        throw new IllegalArgumentException(path.get() + " must have only ISO-8859-1 characters");
      }
    }
    return forHttp ? text.trim() : text;
  }

  /** Returns each value and its words, since a peer may quote the token of "Bearer token" alone. */
  static Stream<String> secrets(MultiMap headers) {
    return headers.entries().stream()
        .map(Map.Entry::getValue)
        .flatMap(value -> Stream.concat(Stream.of(value), Stream.of(value.split("[ ;,=]", -1))));
  }
}
