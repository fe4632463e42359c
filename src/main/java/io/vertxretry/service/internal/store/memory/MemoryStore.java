package io.vertxretry.service.internal.store.memory;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.shareddata.AsyncMap;
import io.vertxretry.internal.context.Futures;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.service.internal.config.ServiceConfig;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.protocol.Timings;
import io.vertxretry.service.internal.store.JobCounts;
import io.vertxretry.service.internal.store.JobEnding;
import io.vertxretry.service.internal.store.JobHeader;
import io.vertxretry.service.internal.store.JobRecord;
import io.vertxretry.service.internal.store.JobStore;
import io.vertxretry.service.internal.store.JobUpdate;
import io.vertxretry.service.internal.store.NewJob;
import io.vertxretry.service.internal.store.StoredText;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Statuses in Vert.x shared data, so that a cluster manager carries them. A job itself stays with
 * the node that accepted it, and is lost with that node.
 *
 * <p>An id's entry names a serial, an owner and a ticket, and the status stands under the serial.
 * So a node that has lost an id cannot write over its new holder. Whoever finds that a lease has
 * lapsed marks its owner dead before saying so, and the owner looks for that mark before it goes
 * on.
 */
public final class MemoryStore implements JobStore {
  /** A cluster that has just lost a node can stall, and callers must get an answer all the same. */
  private static final long TIMEOUT_MILLIS = 5_000;

  /**
   * A cluster's expiry only clears up after dead nodes. Hazelcast's can come up to a second early.
   */
  private static final long SLACK_MILLIS = 2_000;

  private static final long DEAD_MILLIS = TimeUnit.DAYS.toMillis(7);

  /** A running job of this store's. */
  private record Held(
      JobHeader header,
      long owner,
      String idKey,
      String pointer,
      String statusKey,
      long longestMillis) {
    long serial() {
      return header.serial();
    }

    String id() {
      return header.id();
    }
  }

  private final Vertx vertx;
  private final AsyncMap<String, Object> map;
  private final KeptStatuses kept;
  private final ServiceConfig.Retention retention;
  private final int maxJobs;
  private final Map<Long, Held> held = new HashMap<>();

  /** When the lease was last taken, or a renewal last came back. */
  private long lastAwake;

  private MemoryStore(
      Vertx vertx, AsyncMap<String, Object> map, KeptStatuses kept, ServiceConfig config) {
    this.vertx = vertx;
    this.map = map;
    this.kept = kept;
    this.retention = config.retention();
    this.maxJobs = config.maxJobs();
  }

  public static Future<JobStore> open(Vertx vertx, ServiceConfig config, KeptStatuses kept) {
    return vertx
        .sharedData()
        .<String, Object>getAsyncMap("io.vertxretry.store." + config.address())
        .map(map -> new MemoryStore(vertx, map, kept, config));
  }

  private boolean isShared() {
    return vertx.isClustered();
  }

  @Override
  public Progress progress() {
    return isShared() ? Progress.SHOWN : Progress.UNSEEN;
  }

  @Override
  public long trustMillis() {
    return Timings.get().lease() - 2_000;
  }

  @Override
  public Refusal lost(String id) {
    return new Refusal(
        Refusal.UNKNOWN_ID, "job " + Check.show(id) + " was lost with its node's lease");
  }

  @Override
  public Future<Void> join(long owner) {
    return showAlive(owner).andThen(done -> lastAwake = System.nanoTime());
  }

  private Future<Void> showAlive(long owner) {
    return isShared()
        ? withTimeout(put("alive:" + owner, "", Timings.get().lease()))
        : Future.succeededFuture();
  }

  @Override
  public Future<Renewal> renew(long owner) {
    Future<Boolean> isDead = showAlive(owner).compose(renewed -> withTimeout(isMarkedDead(owner)));
    return isDead
        .transform(settled -> wasPausedPastLease() ? Future.succeededFuture(true) : isDead)
        .map(dead -> new Renewal(!dead, List.of()));
  }

  /**
   * A cluster drops a node that is paused, which wakes alone with a copy of the shared data in
   * which its lease still stands. So a pause as long as the lease loses it, whatever that copy
   * says.
   */
  private boolean wasPausedPastLease() {
    long before = lastAwake;
    lastAwake = System.nanoTime();
    return lastAwake - before > TimeUnit.MILLISECONDS.toNanos(Timings.get().lease());
  }

  private Future<Boolean> isMarkedDead(long owner) {
    return isShared()
        ? map.get("dead:" + owner).map(Objects::nonNull)
        : Future.succeededFuture(false);
  }

  @Override
  public Future<Void> leave(long owner) {
    held.values().stream().filter(job -> job.owner() == owner).toList().forEach(this::withdraw);
    return isShared()
        ? withTimeout(map.remove("alive:" + owner).mapEmpty())
        : Future.succeededFuture();
  }

  @Override
  public Future<List<Added>> insert(long owner, List<NewJob> jobs) {
    long now = System.currentTimeMillis();
    List<Held> added = new ArrayList<>();
    List<Future<Long>> serials = new ArrayList<>();
    for (NewJob job : jobs) {
      if (kept.tally.running() >= maxJobs) {
        serials.add(find(job.id(), 0).map(other -> blocks(other, job) ? ID_TAKEN : FULL));
        continue;
      }
      long longest =
          job.deadlineMillis() + Durations.millis(retention.ttl()) + Timings.get().lease();
      JobHeader header =
          new JobHeader(
              ThreadLocalRandom.current().nextLong(Long.MAX_VALUE),
              job.id(),
              job.labels(),
              job.target(),
              now);
      Held own =
          new Held(
              header,
              owner,
              idKey(job.id()),
              new IdEntry(header, owner).encode(),
              "status:" + header.serial(),
              longest);
      added.add(own);
      held.put(own.serial(), own);
      kept.tally.add(job.target(), 1, 0);
      serials.add(put(own.statusKey(), StatusEntry.NEW, longest).compose(put -> takeId(own, job)));
    }
    Future<?> all = Future.join(serials);
    return withTimeout(all)
        .map(done -> serials.stream().map(serial -> new Added(serial.result(), now)).toList())
        // Their callers are refused, so an id that is taken late must not look as if it were
        // running.
        .onFailure(away -> all.onComplete(late -> added.forEach(this::withdraw)));
  }

  private static boolean blocks(@Nullable JobRecord other, NewJob job) {
    return other != null && (other.state() == JobState.RUNNING || !job.replacesEnded());
  }

  private Future<Long> takeId(Held job, NewJob request) {
    String key = job.idKey();
    return (isShared()
            ? map.putIfAbsent(key, job.pointer(), job.longestMillis())
            : map.putIfAbsent(key, job.pointer()))
        .compose(
            other ->
                other == null
                    ? Future.succeededFuture(job.serial())
                    : read(IdEntry.decode(job.id(), other))
                        .compose(
                            status -> {
                              if (blocks(status, request)) {
                                withdraw(job);
                                return Future.succeededFuture(ID_TAKEN);
                              }
                              return map.removeIfPresent(key, other)
                                  .compose(removed -> takeId(job, request));
                            }));
  }

  private void withdraw(Held job) {
    if (held.remove(job.serial()) != null) {
      kept.tally.add(job.header().target(), -1, 0);
      remove(job);
    }
  }

  private void remove(Held job) {
    map.removeIfPresent(job.idKey(), job.pointer());
    map.remove(job.statusKey());
  }

  @Override
  public Future<Set<Long>> save(long owner, List<JobUpdate> updates) {
    return withTimeout(isMarkedDead(owner))
        .compose(
            dead -> {
              List<JobUpdate> own =
                  updates.stream()
                      .filter(
                          update ->
                              !dead
                                  && held.containsKey(update.serial())
                                  && held.get(update.serial()).owner() == owner)
                      .toList();
              List<Future<Runnable>> writes = own.stream().map(this::write).toList();
              return withTimeout(Future.join(writes))
                  .map(
                      written -> {
                        writes.forEach(write -> write.result().run());
                        return own.stream().map(JobUpdate::serial).collect(Collectors.toSet());
                      });
            });
  }

  /**
   * Gives what is left to do once the whole batch is written, since a batch that fails is repeated.
   */
  private Future<Runnable> write(JobUpdate update) {
    Held job = requireNonNull(held.get(update.serial()));
    JobEnding ending = update.ending();
    if (ending == null) {
      return put(
              job.statusKey(),
              StatusEntry.encode(JobRecord.of(job.header(), update.progress(), null), null),
              job.longestMillis())
          .map(put -> () -> {});
    }
    byte[] result = ending.result();
    String status =
        StatusEntry.encode(JobRecord.of(job.header(), update.progress(), ending), result);
    long apart = result == null || StatusEntry.isShort(result) ? 0 : result.length;
    Future<Void> resultPut =
        result == null || apart == 0
            ? Future.succeededFuture()
            : put("result:" + job.serial(), result, ending.keepMillis());
    int length = status.length() + job.pointer().length();
    int failed = ending.state() == JobState.FAILED ? 1 : 0;
    long keepMillis = ending.keepMillis();
    return resultPut
        .compose(put -> put(job.statusKey(), status, keepMillis))
        .map(put -> () -> keep(job, failed, length, apart, keepMillis));
  }

  private void keep(Held job, int failed, long statusBytes, long resultBytes, long millis) {
    if (held.remove(job.serial()) != null) {
      kept.tally.add(job.header().target(), -1, failed);
      kept.add(
          new KeptStatuses.Kept(
              statusBytes,
              resultBytes,
              kept.after(millis),
              () -> {
                if (failed > 0) {
                  kept.tally.add(job.header().target(), 0, -failed);
                }
                remove(job);
              },
              () -> map.remove("result:" + job.serial())),
          retention);
    }
  }

  /** A local map would set a timer for each entry that expires. */
  private Future<Void> put(String key, Object value, long millis) {
    return isShared() ? map.put(key, value, millis + SLACK_MILLIS) : map.put(key, value);
  }

  @Override
  public Future<@Nullable JobRecord> find(String id, long ticket) {
    return withTimeout(
        map.get(idKey(id))
            .compose(
                pointer ->
                    pointer == null || (ticket != 0 && !pointer.toString().endsWith(":" + ticket))
                        ? Future.succeededFuture()
                        : read(IdEntry.decode(id, pointer))));
  }

  private Future<@Nullable JobRecord> read(IdEntry job) {
    return map.get("status:" + job.header().serial())
        .compose(
            entry -> {
              JobRecord status =
                  entry == null ? null : StatusEntry.decode(job.header(), entry.toString());
              return status == null || status.state() != JobState.RUNNING || !isShared()
                  ? Future.succeededFuture(status)
                  : isAlive(job.owner()).map(alive -> alive ? status : null);
            });
  }

  private Future<Boolean> isAlive(long owner) {
    return map.get("alive:" + owner)
        .compose(
            lease ->
                lease != null
                    ? isMarkedDead(owner).map(dead -> !dead)
                    : put("dead:" + owner, "", DEAD_MILLIS).map(false));
  }

  @Override
  public Future<byte @Nullable []> result(long serial) {
    return withTimeout(map.get("result:" + serial).map(byte[].class::cast));
  }

  /** Counts the jobs of this node alone. */
  @Override
  public Future<JobCounts> count() {
    return Future.succeededFuture(kept.tally.counts());
  }

  @Override
  public Future<Void> close() {
    return Future.succeededFuture();
  }

  private static String idKey(String id) {
    return "id:" + StoredText.encode(id);
  }

  private static <T extends @Nullable Object> Future<T> withTimeout(Future<T> answer) {
    return answer.succeeded()
        ? answer
        : Futures.within(TIMEOUT_MILLIS, answer)
            .recover(
                error ->
                    Future.failedFuture(
                        new Refusal(
                            Refusal.UNAVAILABLE,
                            "shared data is not answering: " + error.getClass().getSimpleName())));
  }
}
