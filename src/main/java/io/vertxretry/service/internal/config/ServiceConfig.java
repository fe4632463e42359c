package io.vertxretry.service.internal.config;

import io.vertx.core.json.JsonObject;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.internal.input.Warnings;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Protocol;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The verticle's config, checked. */
public record ServiceConfig(
    String address,
    StoreLocation store,
    Policies policies,
    AllowList allowed,
    @Nullable String deadLetterAddress,
    @Nullable String eventsAddress,
    int maxJobs,
    int maxBodyBytes,
    long maxMemoryBytes,
    TargetLimits limits,
    int maxConnections,
    HttpRules httpRules,
    boolean retriesAnyFailure,
    boolean sharedPause,
    Duration rolloutGrace,
    Duration drainTimeout,
    Retention retention) {

  /** How much is kept of jobs that have ended. */
  public record Retention(Duration ttl, Duration deadLetterTtl, int maxResults, long maxBytes) {
    public long keepMillis(JobState state) {
      return Durations.millis(state == JobState.FAILED ? deadLetterTtl : ttl);
    }
  }

  static String[] keys() {
    return new String[] {
      "address",
      "store",
      "policies",
      "allowedHosts",
      "allowedNetworks",
      "allowedAddresses",
      "httpRetryOn",
      "deadLetterAddress",
      "eventsAddress",
      "maxJobs",
      "maxBodyBytes",
      "maxMemoryBytes",
      "maxPerTarget",
      "maxPerAddress",
      "maxConnections",
      "maxRetryAfter",
      "sharedPause",
      "rolloutGrace",
      "drainTimeout",
      "maxDeadline",
      "resultTtl",
      "deadLetterTtl",
      "maxResults",
      "maxResultBytes",
      ConfigFile.KEY
    };
  }

  public static ServiceConfig read(JsonObject json) {
    Fields fields = Fields.of(json, keys());
    String address = fields.has("address") ? fields.text("address") : Protocol.ADDRESS;
    if (AllowList.isReserved(address)) {
      throw fields.refusal("address", "not be one that Vert.x or aborts use");
    }
    String deadLetters = outlet(fields, "deadLetterAddress", address);
    String events = outlet(fields, "eventsAddress", address);
    List<String> own =
        Stream.of(
                address,
                address + Protocol.ADMIN_SUFFIX,
                Protocol.ADDRESS,
                Protocol.ADDRESS + Protocol.ADMIN_SUFFIX,
                deadLetters,
                events)
            .filter(Objects::nonNull)
            .toList();
    StoreLocation store = StoreLocation.read(fields);
    warnOfIdleKeys(fields, store);
    Duration ttl = duration(fields, "resultTtl", Duration.ofMinutes(5));
    Duration deadLetterTtl = duration(fields, "deadLetterTtl", Duration.ofDays(7));
    HttpRetryOn retryOn = HttpRetryOn.read(fields);
    return new ServiceConfig(
        address,
        store,
        new Policies(fields, duration(fields, "maxDeadline", Protocol.DEFAULT_MAX_DEADLINE)),
        AllowList.read(fields, own),
        deadLetters,
        events,
        count(fields, "maxJobs", store.isDurable() ? 1_000_000 : 10_000),
        fields.has("maxBodyBytes")
            ? (int) fields.size("maxBodyBytes", Integer.MAX_VALUE)
            : 10 << 20,
        size(fields, "maxMemoryBytes", Runtime.getRuntime().maxMemory() / 4),
        TargetLimits.read(fields, store.isDurable()),
        count(fields, "maxConnections", ConnectionLimit.safe()),
        httpRules(fields, store, retryOn),
        retryOn.anyFailure(),
        fields.flag("sharedPause"),
        durationOrZero(fields, "rolloutGrace", Duration.ofMinutes(5)),
        durationOrZero(fields, "drainTimeout", Duration.ofSeconds(5)),
        new Retention(
            ttl,
            store.isDurable() ? deadLetterTtl : ttl,
            count(fields, "maxResults", 100_000),
            size(fields, "maxResultBytes", 64 << 20)));
  }

  private static void warnOfIdleKeys(Fields fields, StoreLocation store) {
    for (String idle :
        store.isDurable()
            ? List.of("maxResults")
            : List.of("deadLetterTtl", "rolloutGrace", "drainTimeout")) {
      if (fields.has(idle)) {
        Warnings.log(fields.path(idle) + " has no effect with the store " + store);
      }
    }
  }

  private static HttpRules httpRules(Fields fields, StoreLocation store, HttpRetryOn retryOn) {
    HttpRules usual = HttpRules.DEFAULTS;
    return new HttpRules(
        retryOn.statuses(),
        usual.methods(),
        durationOrZero(
            fields,
            "maxRetryAfter",
            store.isDurable() ? Durations.FOREVER : usual.maxRetryAfter()));
  }

  private static Duration durationOrZero(Fields fields, String key, Duration fallback) {
    return fields.has(key) ? fields.duration(key) : fallback;
  }

  private static int count(Fields fields, String key, int fallback) {
    return fields.has(key) ? fields.count(key, 1) : fallback;
  }

  private static long size(Fields fields, String key, long fallback) {
    return fields.has(key) ? fields.size(key, 1L << 50) : fallback;
  }

  private static Duration duration(Fields fields, String key, Duration fallback) {
    return fields.has(key) ? fields.positiveDuration(key) : fallback;
  }

  private static @Nullable String outlet(Fields fields, String key, String address) {
    if (!fields.has(key)) {
      return null;
    }
    String outlet = fields.text(key);
    if (outlet.equals(address)
        || outlet.equals(address + Protocol.ADMIN_SUFFIX)
        || AllowList.isReserved(outlet)) {
      throw fields.refusal(key, "not be one of the module's own addresses");
    }
    return outlet;
  }

  /** Gives what an operator most needs to see, and no password. */
  @Override
  public String toString() {
    return "address "
        + Check.show(address)
        + ", store "
        + store
        + ", allowedHosts "
        + new TreeSet<>(allowed.hosts())
        + ", allowedAddresses "
        + Check.oneLine(allowed.addresses().toString(), 2000);
  }
}
