package io.vertxretry.http.internal.webclient;

import io.netty.handler.codec.DateFormatter;
import io.vertx.core.MultiMap;
import io.vertx.core.VertxException;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.client.HttpRequest;
import java.util.Date;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A response whose body can be asked for again from any byte, by the range requests of RFC 9110,
 * section 14.
 *
 * @param first the response that the caller gets
 * @param validator what {@code If-Range} carries
 * @param range the bytes that the first response promised, which may be the caller's own range
 */
record Download(HttpClientResponse first, String validator, Range range, boolean mayDecompress) {
  private static final int UNKNOWN = -1;

  /** A tag so long is a digest, and so names the bytes under any URL, such as a signed one. */
  private static final int DIGEST_LENGTH = 32;

  private static final Pattern LENGTH = Pattern.compile("\\d{1,18}");
  private static final Pattern CONTENT_RANGE =
      Pattern.compile("(?i)bytes (\\d{1,18})-(\\d{1,18})/(\\d{1,18}|\\*)");

  /**
   * From {@code start} to just before {@code end}, of {@code total} bytes. The last two may be
   * unknown.
   */
  record Range(long start, long end, long total) {}

  /** Returns null if the body could not safely go on from where it was cut. */
  static @Nullable Download of(HttpClientResponse head, boolean mayDecompress) {
    String validator = strongValidator(head.headers());
    Range range = rangeOf(head);
    return validator == null
            || range == null
            || mayBeCoded(head, mayDecompress)
            || "none".equalsIgnoreCase(head.getHeader("Accept-Ranges"))
        ? null
        : new Download(head, validator, range, mayDecompress);
  }

  private static @Nullable String strongValidator(MultiMap headers) {
    String tag = headers.get(HttpHeaders.ETAG);
    if (tag != null) {
      // A date may stand in only where there is no tag at all (13.1.5).
      return tag.length() > 1 && tag.startsWith("\"") && tag.endsWith("\"") ? tag : null;
    }
    String modified = headers.get(HttpHeaders.LAST_MODIFIED);
    Date then = modified == null ? null : DateFormatter.parseHttpDate(modified);
    Date sent =
        headers.contains(HttpHeaders.DATE)
            ? DateFormatter.parseHttpDate(headers.get(HttpHeaders.DATE))
            : null;
    // Within the same second, it could change again and keep its date (8.8.2.2).
    return then != null && sent != null && sent.toInstant().isAfter(then.toInstant())
        ? modified
        : null;
  }

  private static @Nullable Range rangeOf(HttpClientResponse head) {
    String header = String.valueOf(head.getHeader(HttpHeaders.CONTENT_LENGTH));
    long length = LENGTH.matcher(header).matches() ? Long.parseLong(header) : UNKNOWN;
    if (head.statusCode() == 200) {
      return new Range(0, length, length);
    }
    Matcher parts =
        CONTENT_RANGE.matcher(String.valueOf(head.getHeader(HttpHeaders.CONTENT_RANGE)));
    if (head.statusCode() != 206 || !parts.matches()) {
      return null;
    }
    Range range =
        new Range(
            Long.parseLong(parts.group(1)),
            Long.parseLong(parts.group(2)) + 1,
            parts.group(3).equals("*") ? UNKNOWN : Long.parseLong(parts.group(3)));
    boolean addsUp =
        range.start() < range.end()
            && (range.total() == UNKNOWN || range.end() <= range.total())
            && (length == UNKNOWN || length == range.end() - range.start());
    return addsUp ? range : null;
  }

  /** A client that decompresses a body removes its coding and its length from the headers. */
  private static boolean mayBeCoded(HttpClientResponse head, boolean mayDecompress) {
    String coding = head.getHeader(HttpHeaders.CONTENT_ENCODING);
    return (coding != null && !coding.isBlank() && !coding.equalsIgnoreCase("identity"))
        || (mayDecompress && !head.headers().contains(HttpHeaders.CONTENT_LENGTH));
  }

  /** Makes the request ask for what follows the bytes that the caller has. */
  void askForRest(HttpRequest<?> request, long written) {
    String last =
        range.end() == range.total() && first.statusCode() == 200
            ? ""
            : Long.toString(range.end() - 1);
    request
        .putHeader("Range", "bytes=" + (range.start() + written) + "-" + last)
        .putHeader("If-Range", validator);
  }

  /**
   * Returns this download as it goes on with the answer, which may be the first to tell its length.
   *
   * @throws VertxException if the answer is not the rest of the same body
   */
  Download continuedBy(@Nullable HttpClientResponse answer, long written) {
    Range rest = answer == null || answer.statusCode() != 206 ? null : rangeOf(answer);
    if (answer == null || rest == null) {
      throw refusal(
          written,
          answer == null
              ? "its headers cannot be seen"
              : "the server answered "
                  + answer.statusCode()
                  + ", and not with the rest. The file may have changed");
    }
    if (rest.start() != range.start() + written
        || (range.end() != UNKNOWN && rest.end() > range.end())) {
      throw refusal(written, "the server sent another range");
    }
    if (differs(answer, HttpHeaders.ETAG)
        || (!first.headers().contains(HttpHeaders.ETAG)
            && differs(answer, HttpHeaders.LAST_MODIFIED))
        || (range.total() != UNKNOWN && rest.total() != UNKNOWN && rest.total() != range.total())
        || mayBeCoded(answer, mayDecompress)) {
      throw refusal(written, "the file has changed");
    }
    if (validator.length() < DIGEST_LENGTH
        && !answer.request().absoluteURI().equals(first.request().absoluteURI())) {
      // Two files may well have the same date, or the same short tag.
      throw refusal(written, "another URL answered");
    }
    long end = rest.total() != UNKNOWN ? rest.total() : rest.end();
    return range.end() != UNKNOWN
        ? this
        : new Download(first, validator, new Range(0, end, end), mayDecompress);
  }

  private boolean differs(HttpClientResponse answer, CharSequence header) {
    return answer.headers().contains(header)
        && !answer.getHeader(header).equals(first.getHeader(header));
  }

  static VertxException refusal(long written, String why) {
    return new VertxException(
        "The download was cut after " + written + " bytes, and cannot go on: " + why, true);
  }

  /** Returns how many bytes are still to come, or {@code Long.MAX_VALUE} if that is not known. */
  long remaining(long written) {
    return range.end() == UNKNOWN ? Long.MAX_VALUE : range.end() - range.start() - written;
  }
}
