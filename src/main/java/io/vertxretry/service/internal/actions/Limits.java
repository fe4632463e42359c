package io.vertxretry.service.internal.actions;

import static java.util.Objects.requireNonNull;

import io.vertx.core.Future;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.intake.PutOffJobs;
import io.vertxretry.service.internal.job.DeploymentParts;
import io.vertxretry.service.internal.job.HeldJob;
import io.vertxretry.service.internal.job.HeldJobs;
import io.vertxretry.service.internal.protocol.Refusal;
import io.vertxretry.service.internal.store.DurableStore;
import io.vertxretry.service.internal.store.Limit;
import io.vertxretry.service.internal.store.LimitsTable;
import java.math.BigDecimal;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Answers {@code pause}, {@code resume}, {@code limit} and {@code limits}, and keeps the
 * deployment's gates as the store has them.
 */
public final class Limits {
  private static final int MAX_SCOPES = 10_000;

  /** One a month, whose interval is still far from overflowing. */
  private static final double LOWEST_RATE = 1 / (31 * 86_400.0);

  /** The renewals after which every node has heard of a change, or has lost its lease. */
  private static final int RENEWALS_TO_SETTLE = 30;

  private final DeploymentParts parts;
  private final DurableStore store;
  private final HeldJobs held;
  private final PutOffJobs putOff;
  private final Map<Limit.Scope, Limit> known = new HashMap<>();

  /** The recent changes, each with the number of the refresh that settles it. */
  private final Map<Limit.Scope, Long> unsettled = new LinkedHashMap<>();

  private long refreshes;
  private Future<?> refreshing = Future.succeededFuture();

  public Limits(DeploymentParts parts, DurableStore store, HeldJobs held, PutOffJobs putOff) {
    this.parts = parts;
    this.store = store;
    this.held = held;
    this.putOff = putOff;
  }

  private LimitsTable table() {
    LimitsTable table = store.limits();
    if (table == null) {
      throw new IllegalArgumentException(
          "pauses and limits need the table vertx_retry_limits, which this node may not create: have the database's owner run the DDL");
    }
    return table;
  }

  Future<JsonObject> pause(JsonObject body, boolean isPaused) {
    return set(Queries.scope(Fields.of(body, "group", "target")), isPaused, null);
  }

  Future<JsonObject> limit(JsonObject body) {
    Fields fields = Fields.of(body, "group", "target", "perSecond");
    boolean isLimited = fields.value("perSecond") != null;
    if (isLimited && fields.number("perSecond", Integer.MIN_VALUE) < LOWEST_RATE) {
      throw fields.refusal(
          "perSecond", "be positive, and at least one a month. To stop the jobs, use pause");
    }
    return set(
        Queries.scope(fields),
        null,
        isLimited
            ? BigDecimal.valueOf(Math.min(1e9, fields.number("perSecond", 0)))
                .stripTrailingZeros()
                .toPlainString()
            : "");
  }

  Future<JsonObject> list(JsonObject body) {
    Queries.checkEmpty(body, "limits");
    LimitsTable table = table();
    return parts
        .writes()
        .run(table::all)
        .map(
            limits ->
                JsonObject.of(
                    "limits",
                    new JsonArray(
                        limits.stream()
                            .filter(limit -> !limit.isEmpty())
                            .map(Limit::toJson)
                            .toList())));
  }

  Future<?> removeGroup(String group) {
    Limit.Scope scope = new Limit.Scope(true, group);
    return refresh()
        .compose(
            fresh -> known.containsKey(scope) ? set(scope, false, "") : Future.succeededFuture());
  }

  private Future<JsonObject> set(
      Limit.Scope scope, @Nullable Boolean isPaused, @Nullable String perSecond) {
    LimitsTable table = table();
    boolean adds = perSecond == null ? Boolean.TRUE.equals(isPaused) : !perSecond.isEmpty();
    return parts
        .writes()
        .run(
            () ->
                adds && isFullFor(scope)
                    ? Future.succeededFuture(false)
                    : table
                        .set(scope, isPaused, perSecond)
                        .map(
                            limit -> {
                              apply(List.of(limit));
                              return true;
                            }))
        .map(
            isSet -> {
              if (!isSet) {
                throw new Refusal(
                    Refusal.TOO_MANY,
                    MAX_SCOPES + " groups and targets have a pause or a limit, which is the most");
              }
              return new JsonObject();
            });
  }

  private boolean isFullFor(Limit.Scope scope) {
    return known.size() >= MAX_SCOPES
        && known.values().stream()
                .filter(other -> !other.isEmpty() && !other.scope().equals(scope))
                .count()
            >= MAX_SCOPES;
  }

  /**
   * Learns what other nodes have changed. It reads in the order of the writes, so that it undoes
   * none of this node's.
   */
  public Future<?> refresh() {
    LimitsTable table = store.limits();
    if (table == null) {
      return Future.succeededFuture();
    }
    return table
        .checksum()
        .compose(
            sum ->
                sum == known.values().stream().mapToLong(Limit::version).sum()
                    ? Future.succeededFuture()
                    : parts.writes().run(() -> table.all().map(this::replaceKnown)));
  }

  private List<Limit> replaceKnown(List<Limit> stored) {
    Map<Limit.Scope, Limit> gone = new HashMap<>(known);
    stored.forEach(limit -> gone.remove(limit.scope()));
    apply(stored);
    apply(
        gone.values().stream()
            .filter(limit -> !limit.isEmpty())
            .map(limit -> new Limit(limit.scope(), false, null, 0))
            .toList());
    known.keySet().removeAll(gone.keySet());
    return stored;
  }

  private void apply(List<Limit> limits) {
    boolean pauses = false;
    for (Limit limit : limits) {
      if (!limit.equals(known.put(limit.scope(), limit))) {
        parts.sender().gates().limit(limit);
        settleLater(limit.scope());
        pauses |= limit.isPaused();
      }
    }
    if (pauses) {
      held.all().forEach(HeldJob::proceed);
    }
  }

  private void settleLater(Limit.Scope scope) {
    unsettled.remove(scope);
    unsettled.put(scope, refreshes + RENEWALS_TO_SETTLE);
  }

  /** Follows each renewal of the lease. */
  public void renewed() {
    refreshing = refreshing.isComplete() ? refresh() : refreshing;
    refreshes++;
    List<Limit.Scope> due =
        unsettled.keySet().stream()
            .takeWhile(scope -> requireNonNull(unsettled.get(scope)) <= refreshes)
            .limit(500)
            .toList();
    due.forEach(unsettled::remove);
    due.stream().map(known::get).filter(Objects::nonNull).forEach(this::settle);
  }

  /**
   * A node that had yet to hear of a change may have put off a job behind the others' waking, and
   * died. So they look once more.
   */
  private void settle(Limit limit) {
    if (limit.isEmpty()) {
      putOff
          .wakeAll(limit.scope().jobs())
          .compose(woken -> parts.writes().run(() -> table().forget(limit)))
          .onFailure(error -> settleLater(limit.scope()));
    } else {
      parts.sender().gates().limit(limit);
    }
  }
}
