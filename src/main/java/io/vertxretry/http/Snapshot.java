package io.vertxretry.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.json.Json;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.uritemplate.Variables;
import io.vertxretry.internal.input.Check;
import java.net.URLEncoder;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** A request and its body, fixed at the call, so that every attempt sends the same. */
record Snapshot(HttpRequest<Buffer> request, @Nullable Buffer body) {
  private static final String MULTIPART = "multipart/form-data";

  static Snapshot of(HttpRequest<Buffer> request) {
    return new Snapshot(copy(request), null);
  }

  static Snapshot ofBuffer(HttpRequest<Buffer> request, Buffer body) {
    return new Snapshot(copy(request), Check.notNull(body, "body").copy());
  }

  static Snapshot ofJson(HttpRequest<Buffer> request, @Nullable Object body) {
    // Web Client takes a buffer to be JSON already.
    Buffer json = body instanceof Buffer encoded ? encoded.copy() : Json.encodeToBuffer(body);
    return new Snapshot(typed(copy(request), "application/json"), json);
  }

  static Snapshot ofForm(HttpRequest<Buffer> request, MultiMap form) {
    Check.notNull(form, "form");
    HttpRequest<Buffer> copy = typed(copy(request), "application/x-www-form-urlencoded");
    String mediaType = copy.headers().get(HttpHeaders.CONTENT_TYPE).split(";", 2)[0].strip();
    if (!MULTIPART.equalsIgnoreCase(mediaType)) {
      StringJoiner pairs = new StringJoiner("&");
      form.forEach(
          (name, value) ->
              pairs.add(URLEncoder.encode(name, UTF_8) + "=" + URLEncoder.encode(value, UTF_8)));
      return new Snapshot(copy, Buffer.buffer(pairs.toString()));
    }
    String boundary = UUID.randomUUID().toString();
    copy.headers().set(HttpHeaders.CONTENT_TYPE, MULTIPART + "; boundary=" + boundary);
    Buffer parts = Buffer.buffer();
    form.forEach(
        (name, value) -> {
          String quoted = name.replace("\r", "%0D").replace("\n", "%0A").replace("\"", "%22");
          parts.appendString(
              "--"
                  + boundary
                  + "\r\nContent-Disposition: form-data; name=\""
                  + quoted
                  + "\"\r\n\r\n"
                  + value
                  + "\r\n");
        });
    return new Snapshot(copy, parts.appendString("--" + boundary + "--\r\n"));
  }

  private static HttpRequest<Buffer> typed(HttpRequest<Buffer> request, String contentType) {
    if (!request.headers().contains(HttpHeaders.CONTENT_TYPE)) {
      request.headers().set(HttpHeaders.CONTENT_TYPE, contentType);
    }
    return request;
  }

  /** Returns a request that one attempt may change. */
  HttpRequest<Buffer> newRequest() {
    return copy(request);
  }

  /** Adds what Web Client's own copy leaves out. */
  private static HttpRequest<Buffer> copy(HttpRequest<Buffer> request) {
    HttpRequest<Buffer> copy =
        Check.notNull(request, "request").copy().traceOperation(request.traceOperation());
    Variables variables;
    try {
      variables = request.templateParams();
    } catch (IllegalStateException notATemplate) {
      return copy;
    }
    for (String name : variables.names()) {
      Object value = variables.get(name);
      if (value instanceof List) {
        copy.setTemplateParam(name, new ArrayList<>(variables.getList(name)));
      } else if (value instanceof Map) {
        copy.setTemplateParam(name, new LinkedHashMap<>(variables.getMap(name)));
      } else {
        copy.setTemplateParam(name, variables.getSingle(name));
      }
    }
    return copy;
  }
}
