package io.vertxretry.service;

import static io.vertxretry.support.Await.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.JobStatus.State;
import io.vertxretry.support.Servers;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.stream.Collectors;

/**
 * Submits and aborts jobs for a flaky target of its own, and afterwards holds what the store says
 * against what was acknowledged and what arrived. Every other job is a plain POST.
 */
final class Traffic {
  private static final JsonObject POLICY = JsonObject.of("attempts", 4, "delay", "200ms");

  /** Its wait is left to the store. */
  private static final JsonObject SLOW =
      JsonObject.of("attempts", 2, "delay", "5500ms", "jitter", "none");

  private static final int AT_ONCE = 48;

  final Set<String> acknowledged = ConcurrentHashMap.newKeySet();
  private final Set<String> aborted = ConcurrentHashMap.newKeySet();
  private final Set<String> taken = ConcurrentHashMap.newKeySet();
  private final Map<String, Integer> arrivals = new ConcurrentHashMap<>();
  private final Map<String, Integer> arrivalsWhenAborted = new ConcurrentHashMap<>();
  private final AtomicInteger sent = new AtomicInteger();
  private final AtomicInteger pending = new AtomicInteger();
  private final long seed = Long.getLong("seed", 1);
  private final Vertx vertx;
  private final Servers target;

  /** The nodes that get the calls. */
  final List<NodeProcess> nodes = new CopyOnWriteArrayList<>();

  Traffic(Vertx vertx) {
    this.vertx = vertx;
    this.target = Servers.start(vertx, this::answer);
  }

  JsonObject config(String store) {
    return JsonObject.of(
        "store", store, "allowedHosts", Servers.HOST + ":" + target.port, "resultTtl", "1h");
  }

  private SplittableRandom random(String key) {
    return new SplittableRandom(seed << 32 ^ key.hashCode());
  }

  private void answer(HttpServerRequest request) {
    String id = request.path().substring(1);
    SplittableRandom random = random(id + "#" + arrivals.merge(id, 1, Integer::sum));
    int fate = random.nextInt(100);
    if (fate >= 30) {
      taken.add(id);
    }
    vertx.setTimer(
        random.nextInt(1, 80),
        due -> {
          if (fate < 5) {
            request.connection().close();
          } else {
            request.response().setStatusCode(fate < 30 ? 503 : 200).end();
          }
        });
  }

  /**
   * Submits a job every so often, while fewer than {@code most} may be acknowledged. Gives the
   * timer.
   */
  long flow(long everyMillis, int most) {
    return vertx.setPeriodic(
        everyMillis,
        tick -> {
          if (pending.get() < AT_ONCE && acknowledged.size() < most) {
            submit(sent.getAndIncrement());
          }
        });
  }

  private Future<?> onAnyNode(int choice, Function<NodeProcess, Future<?>> call) {
    List<NodeProcess> up = List.copyOf(nodes);
    if (up.isEmpty()) {
      return Future.failedFuture("no node is up");
    }
    pending.incrementAndGet();
    return call.apply(up.get(choice % up.size())).onComplete(done -> pending.decrementAndGet());
  }

  private void submit(int number) {
    boolean isPlain = number % 2 == 0;
    String id = (isPlain ? "plain" : "idempotent") + number;
    SplittableRandom random = random(id);
    Job job =
        Job.http(HttpMethod.POST, target.url("/" + id), "body")
            .withId(id)
            .withGroup("traffic")
            .withNotify("endings")
            .withPolicy(random.nextInt(10) == 0 ? SLOW : POLICY);
    onAnyNode(
            random.nextInt(6),
            node ->
                node.submit(isPlain ? job : job.withIdempotent())
                    .map(reply -> acknowledged.add(id)))
        .onSuccess(
            stored -> {
              if (random.nextInt(5) == 0) {
                vertx.setTimer(random.nextInt(1, 150), due -> abort(id, random.nextInt(6)));
              }
            });
  }

  private void abort(String id, int choice) {
    onAnyNode(choice, node -> node.abort(id).map(count -> count > 0 && aborted.add(id)));
  }

  /** From here on, nothing more may arrive of the jobs whose aborts have been acknowledged. */
  void abortsHaveSettled() {
    aborted.forEach(id -> arrivalsWhenAborted.putIfAbsent(id, arrivals.getOrDefault(id, 0)));
  }

  /** Waits for every job to end, checks them all, and returns the counts. */
  String check(NodeProcess node, List<NodeProcess> all) {
    eventually(
        () ->
            pending.get() == 0
                && node.list(JsonObject.of("group", "traffic", "state", "running")).isEmpty());
    Map<String, JobStatus> endings =
        node.list(JsonObject.of("group", "traffic")).stream()
            .collect(Collectors.toMap(JobStatus::id, job -> job));
    assertThat(acknowledged)
        .isNotEmpty()
        .filteredOn(id -> !endings.containsKey(id))
        .as("lost")
        .isEmpty();
    assertThat(aborted)
        .isNotEmpty()
        .filteredOn(id -> endings.get(id).state() != State.ABORTED)
        .as("aborts undone")
        .isEmpty();
    arrivalsWhenAborted.forEach(
        (id, count) ->
            assertThat(arrivals.getOrDefault(id, 0))
                .as("arrivals of aborted " + id)
                .isEqualTo(count));
    assertThat(arrivals.keySet())
        .filteredOn(id -> id.startsWith("plain") && arrivals.get(id) > 1)
        .as("sent twice")
        .isEmpty();

    Map<String, Integer> counts = new TreeMap<>();
    for (JobStatus job : endings.values()) {
      boolean isUnknown =
          job.state() == State.FAILED && job.failure().getMessage().contains("outcome is unknown");
      if (job.state() == State.SUCCEEDED) {
        assertThat(taken.contains(job.id())).as(job + ", but never delivered").isTrue();
      } else if (isUnknown) {
        assertThat(job.id()).startsWith("plain");
      } else if (job.state() == State.FAILED && job.id().startsWith("plain")) {
        assertThat(taken.contains(job.id()))
            .as(job + ", but delivered: " + job.failure())
            .isFalse();
      } else if (job.state() == State.FAILED) {
        assertThat(job.attempts()).as(job + ": " + job.failure()).isIn(2, 4);
      }
      counts.merge(
          isUnknown ? "outcome unknown" : job.state().name().toLowerCase(Locale.ROOT),
          1,
          Integer::sum);
    }

    // A node may die before it announces an ending, but none may announce another than the store's.
    List<String> announced =
        all.stream()
            .flatMap(each -> each.printed("ended ").stream())
            .filter(line -> line.matches("(plain|idempotent)\\d+ \\w+"))
            .toList();
    assertThat(announced)
        .filteredOn(
            line ->
                !line.endsWith(
                    endings.get(line.split(" ", 2)[0]).state().name().toLowerCase(Locale.ROOT)))
        .as("contradicted")
        .isEmpty();
    assertThat(announced.stream().filter(line -> !line.endsWith("aborted")))
        .doesNotHaveDuplicates();
    all.forEach(each -> assertThat(each.jvm.output()).doesNotContain("SEVERE", "pa55word"));
    int distinct = Set.copyOf(announced).size();
    return String.format(
        "%d acknowledged, %d stored, %s, %d aborts acknowledged, %d requests, %d endings not announced, %d announced again",
        acknowledged.size(),
        endings.size(),
        counts,
        aborted.size(),
        target.seen.size(),
        endings.size() - distinct,
        announced.size() - distinct);
  }
}
