package io.vertxretry.http;

import static io.vertxretry.support.Await.result;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Handler;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.client.CachingWebClient;
import io.vertx.ext.web.client.HttpRequest;
import io.vertx.ext.web.client.HttpResponse;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientSession;
import io.vertx.ext.web.codec.BodyCodec;
import io.vertxretry.Retry;
import io.vertxretry.TaskOptions;
import io.vertxretry.policy.RetryPolicy;
import io.vertxretry.support.Await;
import io.vertxretry.support.Caller;
import io.vertxretry.support.Seeds;
import io.vertxretry.support.Servers;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Random calls, through plain Web Client and through ours, with interceptors that resume them late
 * and elsewhere. Each round has a server and pools of one of its own.
 */
class RandomCallTest extends HttpRig {
  private static final List<String> PHASES =
      List.of(
          "PREPARE_REQUEST",
          "CREATE_REQUEST",
          "SEND_REQUEST",
          "FOLLOW_REDIRECT",
          "RECEIVE_RESPONSE",
          "DISPATCH_RESPONSE");

  private enum Codec {
    BUFFER,
    STRING,
    JSON,
    PIPE,
    SLOW_PIPE
  }

  private enum Wrapper {
    NONE,
    SESSION,
    CACHE
  }

  private enum Elsewhere {
    VERTICLE,
    WORKER,
    PLAIN_THREAD
  }

  private enum Trouble {
    ABORT,
    STALL_BEFORE_HEADERS,
    STALL_IN_BODY,
    CLOSE_BEFORE_HEADERS,
    CLOSE_IN_BODY,
    STALLED_SINK
  }

  private record Draw(
      HttpVersion version,
      Codec codec,
      Wrapper wrapper,
      int status,
      int length,
      boolean redirects,
      boolean hasBody,
      Map<String, Elsewhere> before,
      Map<String, Elsewhere> after) {
    String text() {
      return length == 0 ? "" : "{\"text\":\"" + "x".repeat(length) + "\"}";
    }
  }

  private final ScheduledExecutorService threads = Executors.newSingleThreadScheduledExecutor();
  private final List<Context> callers = new ArrayList<>();
  private Context otherVerticle;
  private Context otherWorker;
  private volatile Handler<HttpServerRequest> way;
  private Servers server;

  @BeforeEach
  void deploy() {
    Stream.of(Caller.values())
        .filter(Caller::isAvailable)
        .forEach(caller -> callers.add(caller.deploy(vertx)));
    otherVerticle = Caller.EVENT_LOOP.deploy(vertx);
    otherWorker = Caller.WORKER.deploy(vertx);
    server =
        Servers.start(
            vertx,
            request -> {
              switch (request.path()) {
                case "/moved" -> Servers.status(307, "Location", "/").handle(request);
                case "/next" -> request.response().end();
                default -> way.handle(request);
              }
            });
  }

  @AfterEach
  void stopThreads() {
    threads.shutdownNow();
  }

  @Test
  void withNoFailureBothGiveTheSameResponseAndTheSameCallsOnTheSink() {
    Seeds.forAll(
        60,
        random -> {
          Draw draw = draw(random);
          Context caller = Seeds.pick(random, callers);
          way = request -> answer(draw, request);
          Retry timed = with(THREE.withAttemptTimeout(ofSeconds(5)));
          // Its interceptors do not change what Web Client gives, but they can make it hang.
          WebClient plain = wrap(draw, pool(draw));
          WebClient beneath = wrap(draw, intercepted(pool(draw), draw.before()));
          WebClient ours = RetryWebClient.create(beneath, timed);
          interceptAfter(beneath, draw.after());

          Sink sink = new Sink();
          assertThat(seen(ours, draw, caller, sink))
              .as("%s", draw)
              .isEqualTo(seen(plain, draw, caller, new Sink()));
          assertThat(sink.contexts)
              .as("%s", draw)
              .allMatch(context -> caller == null || caller.equals(context));
          plain.close();
          ours.close();
        });
  }

  @Test
  void inTroubleEachCallEndsByItsDeadlineAndLeavesItsSinkEndedAndItsPoolFree() {
    Seeds.forAll(
        100,
        random -> {
          Draw draw = draw(random);
          Trouble trouble = Seeds.pick(random, List.of(Trouble.values()));
          boolean recovers = random.nextBoolean();
          AtomicInteger requests = new AtomicInteger();
          way =
              request -> {
                if (trouble.name().matches(".*(BODY|HEADERS)")
                    && (requests.incrementAndGet() == 1 || !recovers)) {
                  request.response().setStatusCode(draw.status());
                  Servers.Fault.valueOf(trouble.name()).handle(request);
                } else {
                  answer(draw, request);
                }
              };
          RetryPolicy policy = THREE.withDeadline(ofSeconds(1));
          Promise<String> stop = Promise.promise();
          WebClient beneath = wrap(draw, intercepted(pool(draw), draw.before()));
          WebClient ours =
              RetryWebClient.create(
                  beneath,
                  with(random.nextBoolean() ? policy : policy.withAttemptTimeout(ofMillis(300)))
                      .withTaskDefaults(new TaskOptions().setSignal(stop)));
          interceptAfter(beneath, draw.after());
          Sink sink = new Sink();
          sink.written = trouble == Trouble.STALLED_SINK ? never() : sink.written;
          sink.isFull = trouble == Trouble.STALLED_SINK;

          Context caller = Seeds.pick(random, callers);
          Future<? extends HttpResponse<?>> call = Caller.on(caller, () -> send(ours, draw, sink));
          for (int step = 0; step < 4; step++) {
            // Real time decides only how far the request has got.
            LockSupport.parkNanos(random.nextLong(call.isComplete() ? 1 : 15_000_000));
            if (trouble == Trouble.ABORT && random.nextInt(4 - step) == 0) {
              stop.tryComplete();
            }
            result(Caller.on(caller, () -> clock.advance(ofMillis(300))));
          }

          String round = trouble + " " + draw;
          Await.settled(call);
          assertThat(sink.ends.get()).as(round).isBetween(sink.chunks.isEmpty() ? 0 : 1, 1);
          if (call.succeeded() && draw.codec().name().endsWith("PIPE")) {
            assertThat(sink.text()).as(round).isEqualTo(draw.text());
          }
          // The server may be closing the connection that the first of these gets.
          Supplier<Future<HttpResponse<Buffer>>> next =
              () -> beneath.getAbs(server.url("/next")).send();
          assertThat(statusOf(next.get().recover(closed -> next.get()))).as(round).isEqualTo(200);
          ours.close();
        });
  }

  private static Draw draw(SplittableRandom random) {
    return new Draw(
        Seeds.pick(random, List.of(HttpVersion.HTTP_1_1, HttpVersion.HTTP_2)),
        Seeds.pick(random, List.of(Codec.values())),
        Seeds.pick(random, List.of(Wrapper.values())),
        Seeds.pick(random, List.of(200, 200, 401, 404, 503)),
        Seeds.pick(random, List.of(0, 10, 200_000)),
        random.nextInt(4) == 0,
        random.nextInt(4) == 0,
        delays(random),
        delays(random));
  }

  private static Map<String, Elsewhere> delays(SplittableRandom random) {
    Map<String, Elsewhere> delays = new TreeMap<>();
    for (int count = random.nextInt(3); count > 0; count--) {
      delays.put(Seeds.pick(random, PHASES), Seeds.pick(random, List.of(Elsewhere.values())));
    }
    return delays;
  }

  private static void answer(Draw draw, HttpServerRequest request) {
    request
        .response()
        .setStatusCode(draw.status())
        .putHeader("X-Method", request.method().name())
        .end(draw.text());
  }

  private WebClient pool(Draw draw) {
    connect(speaking(draw.version()).setHttp2MultiplexingLimit(1));
    return client;
  }

  private static WebClient wrap(Draw draw, WebClient client) {
    return switch (draw.wrapper()) {
      case NONE -> client;
      case SESSION -> WebClientSession.create(client);
      case CACHE -> CachingWebClient.create(client);
    };
  }

  private WebClient intercepted(WebClient client, Map<String, Elsewhere> delays) {
    return client.addInterceptor(
        call -> resume(call.request().uri(), delays.get(call.phase().name()), call::next));
  }

  /** A client takes only one interceptor of each class, so this has a lambda of its own. */
  private void interceptAfter(WebClient client, Map<String, Elsewhere> delays) {
    client.addInterceptor(
        call -> resume(call.request().uri(), delays.get(call.phase().name()), call::next));
  }

  private void resume(String uri, Elsewhere where, Runnable next) {
    if (where == null || uri.equals("/next")) {
      next.run();
      return;
    }
    Runnable guarded =
        () -> {
          try {
            next.run();
          } catch (IllegalStateException wasCut) {
            // Web Client throws at whoever resumes a response that has been reset.
          }
        };
    threads.schedule(
        () -> {
          switch (where) {
            case VERTICLE -> otherVerticle.runOnContext(v -> guarded.run());
            case WORKER -> otherWorker.runOnContext(v -> guarded.run());
            case PLAIN_THREAD -> guarded.run();
          }
        },
        2,
        TimeUnit.MILLISECONDS);
  }

  private Future<? extends HttpResponse<?>> send(WebClient client, Draw draw, Sink sink) {
    if (draw.codec() == Codec.SLOW_PIPE && !sink.isFull) {
      sink.drainsOn = threads;
    }
    HttpRequest<?> request =
        client.requestAbs(
            draw.hasBody() ? HttpMethod.PUT : HttpMethod.GET,
            server.url(draw.redirects() ? "/moved" : "/"));
    BodyCodec<?> codec =
        switch (draw.codec()) {
          case BUFFER -> BodyCodec.buffer();
          case STRING -> BodyCodec.string();
          case JSON -> BodyCodec.jsonObject();
          case PIPE, SLOW_PIPE -> BodyCodec.pipe(sink);
        };
    return draw.hasBody() && !draw.redirects()
        ? request.as(codec).sendBuffer(Buffer.buffer("body"))
        : request.method(HttpMethod.GET).as(codec).send();
  }

  private List<Object> seen(WebClient client, Draw draw, Context caller, Sink sink) {
    HttpResponse<?> response = result(Caller.on(caller, () -> send(client, draw, sink)));
    return Arrays.asList(
        response.version(),
        response.statusCode(),
        response.headers().toString(),
        response.followedRedirects(),
        Objects.hashCode(response.body()),
        sink.text().hashCode(),
        sink.ends.get());
  }
}
