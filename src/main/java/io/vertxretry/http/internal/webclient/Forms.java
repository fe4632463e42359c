package io.vertxretry.http.internal.webclient;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.multipart.FormDataPart;
import io.vertx.ext.web.multipart.MultipartForm;
import io.vertxretry.internal.input.Check;
import java.net.URLEncoder;
import java.nio.charset.Charset;
import java.util.StringJoiner;

/** Encodes a form once, so that every attempt sends the same bytes and the same boundary. */
public final class Forms {
  static final String MULTIPART = "multipart/form-data";

  /** Beyond this, or when it is empty, Web Client sends a URL-encoded form in chunks. */
  private static final int LONGEST_WHOLE = 8096;

  private Forms() {}

  /**
   * Encodes fields as the request's content type says, which is URL-encoded if it has none.
   *
   * @param sized whether to give the length even where Web Client would send chunks
   */
  public static RequestBody ofFields(
      HttpRequest<?> request, MultiMap fields, String charset, boolean sized) {
    MultipartForm form = MultipartForm.create().setCharset(charset);
    fields.forEach(form::attribute);
    Requests.defaultContentType(request, "application/x-www-form-urlencoded");
    return encode(request, form, sized);
  }

  /** Encodes parts as the request's content type says, which is multipart if it has none. */
  public static RequestBody ofParts(HttpRequest<?> request, MultipartForm form) {
    Requests.defaultContentType(request, MULTIPART);
    return encode(request, form, false);
  }

  private static RequestBody encode(HttpRequest<?> request, MultipartForm form, boolean sized) {
    Charset charset = requireNonNullElse(form.getCharset(), UTF_8);
    String mediaType = request.headers().get(HttpHeaders.CONTENT_TYPE).split(";", 2)[0].strip();
    if (MULTIPART.equalsIgnoreCase(mediaType)) {
      return MultipartBody.of(request, form, charset, sized);
    }
    StringJoiner pairs = new StringJoiner("&");
    for (FormDataPart part : form) {
      if (!part.isAttribute()) {
        throw Check.refusal("the content type of a form with a file", "be " + MULTIPART, mediaType);
      }
      pairs.add(
          URLEncoder.encode(part.name(), charset) + "=" + URLEncoder.encode(part.value(), charset));
    }
    boolean chunked = !sized && (pairs.length() == 0 || pairs.length() > LONGEST_WHOLE);
    return new BufferBody(Buffer.buffer(pairs.toString()), chunked);
  }
}
