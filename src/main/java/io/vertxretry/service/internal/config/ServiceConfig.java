package io.vertxretry.service.internal.config;

import io.vertx.core.json.JsonObject;
import io.vertxretry.http.internal.wire.HttpRules;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Durations;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.internal.input.Warnings;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.Protocol;
import io.vertxretry.service.internal.protocol.Timings;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The verticle's config, checked.
 *
 * @param storedCopies how many copies of a job's JSON the store takes in memory
 */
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
    int maxHookCalls,
    boolean followRedirects,
    HttpRules httpRules,
    boolean retriesAnyFailure,
    Set<Integer> throttleOn,
    boolean sharedPause,
    Duration rolloutGrace,
    Duration drainTimeout,
    Retention retention,
    int storedCopies) {

  /** What differs between a config with a durable store and one without. */
  private record Defaults(
      int maxJobs,
      int maxPerAddress,
      Duration maxRetryAfter,
      int storedCopies,
      List<String> idleKeys) {
    static final Defaults DURABLE =
        new Defaults(1_000_000, TargetLimits.DEFAULT, Durations.FOREVER, 1, List.of("maxResults"));
    static final Defaults MEMORY =
        new Defaults(
            10_000,
            Integer.MAX_VALUE,
            HttpRules.DEFAULTS.maxRetryAfter(),
            0,
            List.of("deadLetterTtl", "history", "rolloutGrace", "drainTimeout"));

    /** A key that has no effect is checked all the same. */
    Duration unlessIdle(String key, Duration value, Duration otherwise) {
      return idleKeys.contains(key) ? otherwise : value;
    }
  }

  /** How much is kept of jobs that have ended. */
  public record Retention(
      Duration ttl, Duration deadLetterTtl, Duration history, int maxResults, long maxBytes) {
    public long keepMillis(JobState state) {
      return Durations.millis(
          Durations.max(history, state == JobState.FAILED ? deadLetterTtl : ttl));
    }

    public boolean keepsHistory() {
      return !history.isZero();
    }
  }

  static String[] keys() {
    return new String[] {
      "address",
      "store",
      "storeUser",
      "storePassword",
      "policies",
      "allowedHosts",
      "allowedNetworks",
      "allowedAddresses",
      "httpRetryOn",
      "followRedirects",
      "maxHookCalls",
      "throttleOn",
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
      "history",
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
    Defaults defaults = store.isDurable() ? Defaults.DURABLE : Defaults.MEMORY;
    Stream.concat(
            defaults.idleKeys().stream(),
            store.server() == null ? Stream.of("storeUser", "storePassword") : Stream.empty())
        .filter(fields::has)
        .forEach(key -> Warnings.log(fields.path(key) + " has no effect with the store " + store));
    Duration ttl = duration(fields, "resultTtl", Duration.ofMinutes(5));
    Duration deadLetterTtl = duration(fields, "deadLetterTtl", Duration.ofDays(7));
    boolean followRedirects = !fields.has("followRedirects") || fields.flag("followRedirects");
    HttpRetryOn retryOn = HttpRetryOn.read(fields, followRedirects);
    return new ServiceConfig(
        address,
        store,
        new Policies(fields, duration(fields, "maxDeadline", Protocol.DEFAULT_MAX_DEADLINE)),
        AllowList.read(fields, own),
        deadLetters,
        events,
        count(fields, "maxJobs", defaults.maxJobs()),
        fields.has("maxBodyBytes")
            ? (int) fields.size("maxBodyBytes", Integer.MAX_VALUE)
            : 10 << 20,
        size(fields, "maxMemoryBytes", Runtime.getRuntime().maxMemory() / 4),
        TargetLimits.read(fields, defaults.maxPerAddress()),
        count(fields, "maxConnections", ConnectionLimit.safe()),
        count(fields, "maxHookCalls", 64),
        followRedirects,
        new HttpRules(
            retryOn.statuses(),
            HttpRules.DEFAULTS.methods(),
            durationOrZero(fields, "maxRetryAfter", defaults.maxRetryAfter())),
        retryOn.anyFailure(),
        HttpRetryOn.throttleOn(fields),
        fields.flag("sharedPause"),
        defaults.unlessIdle(
            "rolloutGrace",
            durationOrZero(fields, "rolloutGrace", Duration.ofMinutes(5)),
            Duration.ZERO),
        durationOrZero(fields, "drainTimeout", Duration.ofMillis(Timings.get().drain())),
        new Retention(
            ttl,
            defaults.unlessIdle("deadLetterTtl", deadLetterTtl, ttl),
            defaults.unlessIdle(
                "history",
                fields.isOff("history")
                    ? Duration.ZERO
                    : durationOrZero(fields, "history", Duration.ZERO),
                Duration.ZERO),
            count(fields, "maxResults", 100_000),
            size(fields, "maxResultBytes", 64 << 20)),
        defaults.storedCopies());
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
