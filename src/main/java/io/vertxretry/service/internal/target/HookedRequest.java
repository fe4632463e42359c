package io.vertxretry.service.internal.target;

import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.config.AllowList;
import io.vertxretry.service.internal.config.Url;
import io.vertxretry.service.internal.protocol.Refusal;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One attempt's request, while the user's hook may change it. */
public final class HookedRequest {
  private final JobRequest job;
  private final HttpTarget target;
  private final int number;
  private final MultiMap headers;
  private volatile String url;

  HookedRequest(JobRequest job, HttpTarget target, int number) {
    this.job = job;
    this.target = target;
    this.number = number;
    this.headers = MultiMap.caseInsensitiveMultiMap().addAll(target.headers());
    this.url = target.urlText();
  }

  public JobRequest job() {
    return job;
  }

  public int number() {
    return number;
  }

  public HttpMethod method() {
    return target.method();
  }

  public String url() {
    return url;
  }

  public void setUrl(String url) {
    this.url = Fields.trim(url);
  }

  public MultiMap headers() {
    return headers;
  }

  /** Returns a copy, since later attempts send the same bytes. */
  public @Nullable Buffer body() {
    return target.body() == null ? null : target.body().copy();
  }

  /**
   * Returns what no error may repeat of what the hook has set. The URL may be malformed, so any
   * part of it but the host counts.
   */
  Stream<String> secrets() {
    Stream<String> inUrl =
        url.equals(target.urlText())
            ? Stream.empty()
            : Stream.of(
                url.replaceFirst("(?i)^https?://([^/@]*@)?[^/?#]*", "$1/").split("[/?#&=:@]", -1));
    return Stream.concat(Headers.secrets(headers), inUrl);
  }

  /** Returns what the hook has made of the request, checked as a job is. */
  HttpTarget checked(AllowList allowed) {
    String field = Errors.HOOK + "'s URL";
    String text = url;
    try {
      Url parsed = text.equals(target.urlText()) ? target.url() : HttpTarget.parse(text, field);
      if (!parsed.equals(target.url())) {
        allowed.checkHost(parsed, field);
      }
      return new HttpTarget(
          target.method(),
          parsed,
          text,
          Headers.checked(headers, "headers"),
          target.body(),
          target.idempotent());
    } catch (
        IllegalArgumentException
            bad) { // Our own words, which quote no value and so need nothing hidden.
      throw new Refusal(Refusal.MALFORMED, String.valueOf(bad.getMessage()));
    }
  }
}
