package io.vertxretry.docs;

import static io.vertxretry.support.Await.eventually;
import static io.vertxretry.support.Await.result;
import static io.vertxretry.support.Servers.status;
import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.opentelemetry.api.common.AttributeKey;
import io.opentelemetry.api.common.Attributes;
import io.opentelemetry.api.trace.Span;
import io.opentelemetry.api.trace.SpanKind;
import io.opentelemetry.sdk.OpenTelemetrySdk;
import io.opentelemetry.sdk.common.CompletableResultCode;
import io.opentelemetry.sdk.trace.SdkTracerProvider;
import io.opentelemetry.sdk.trace.data.SpanData;
import io.opentelemetry.sdk.trace.export.SimpleSpanProcessor;
import io.opentelemetry.sdk.trace.export.SpanExporter;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.tracing.TracingPolicy;
import io.vertx.ext.web.client.WebClient;
import io.vertx.tracing.opentelemetry.OpenTelemetryTracingFactory;
import io.vertxretry.Retry;
import io.vertxretry.RetryEvent;
import io.vertxretry.RetryListener;
import io.vertxretry.http.HttpRetry;
import io.vertxretry.policy.Backoff;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Servers;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class TracingTest implements SpanExporter {
  private final List<SpanData> spans = new CopyOnWriteArrayList<>();
  private final OpenTelemetrySdk telemetry =
      OpenTelemetrySdk.builder()
          .setTracerProvider(
              SdkTracerProvider.builder()
                  .addSpanProcessor(SimpleSpanProcessor.create(this))
                  .build())
          .build();
  private final Vertx vertx =
      Vertx.builder().withTracer(new OpenTelemetryTracingFactory(telemetry)).build();

  @AfterEach
  void closeVertx() {
    result(vertx.close());
  }

  @Test
  void everyAttemptStaysUnderItsRequestsSpan() {
    Servers backend =
        Servers.start(
            vertx,
            new HttpServerOptions().setPort(0).setTracingPolicy(TracingPolicy.IGNORE),
            status(503));
    String url = backend.url("/");
    WebClient client = WebClient.create(vertx);
    HttpRetry http =
        HttpRetry.create(
            client,
            Retry.create(vertx, RetryPolicy.defaults().withBackoff(Backoff.fixed(ofMillis(20)))));
    HttpServer server = vertx.createHttpServer();
    // example: tracing
    server.requestHandler(
        request ->
            http.send(client.getAbs(url))
                .onComplete(
                    response -> request.response().setStatusCode(response.statusCode()).end(),
                    error -> request.response().setStatusCode(502).end()));
    // end
    int port = result(server.listen(0, Servers.HOST)).actualPort();

    // At once, so that their waits share a timer.
    result(
        Future.all(
            Stream.generate(() -> client.get(port, Servers.HOST, "/").send()).limit(3).toList()));

    eventually(() -> of(SpanKind.SERVER).size() == 3);
    for (SpanData request : of(SpanKind.SERVER)) {
      assertThat(of(SpanKind.CLIENT))
          .filteredOn(attempt -> attempt.getParentSpanId().equals(request.getSpanId()))
          .hasSize(4)
          .allMatch(attempt -> attempt.getTraceId().equals(request.getTraceId()));
    }
    client.close();
  }

  @Test
  void eachFailedAttemptPutsItsNumberOnItsRequestsSpan() {
    Retry retry =
        Retry.create(
            vertx, RetryPolicy.defaults().withAttempts(3).withBackoff(Backoff.fixed(ofMillis(20))));
    // example: attempt-number
    Retry traced =
        retry.withListener(
            new RetryListener() {
              @Override
              public void onAttemptFailed(RetryEvent event) {
                Span.current()
                    .addEvent(
                        "attempt failed",
                        Attributes.builder().put("retry.attempt", event.attempt()).build());
              }
            });
    // end
    Servers server =
        Servers.start(
            vertx,
            request ->
                traced
                    .run(() -> Future.failedFuture("down"))
                    .onComplete(ended -> request.response().end()));
    WebClient client = WebClient.create(vertx);

    result(
        Future.all(Stream.generate(() -> client.getAbs(server.url("/")).send()).limit(3).toList()));

    eventually(() -> of(SpanKind.SERVER).size() == 3);
    for (SpanData request : of(SpanKind.SERVER)) {
      assertThat(request.getEvents())
          .map(event -> event.getAttributes().get(AttributeKey.longKey("retry.attempt")))
          .containsExactly(1L, 2L, 3L);
    }
    client.close();
  }

  private List<SpanData> of(SpanKind kind) {
    return spans.stream().filter(span -> span.getKind() == kind).toList();
  }

  @Override
  public CompletableResultCode export(Collection<SpanData> ended) {
    spans.addAll(ended);
    return CompletableResultCode.ofSuccess();
  }

  @Override
  public CompletableResultCode flush() {
    return CompletableResultCode.ofSuccess();
  }

  @Override
  public CompletableResultCode shutdown() {
    return CompletableResultCode.ofSuccess();
  }
}
