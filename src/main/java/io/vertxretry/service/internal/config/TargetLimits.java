package io.vertxretry.service.internal.config;

import static java.util.Objects.requireNonNull;

import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import io.vertxretry.service.internal.protocol.TargetNames;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BinaryOperator;

/**
 * The most attempts in flight to each target.
 *
 * @param hosts by the entries of {@code maxPerTarget}, which always has {@code *}
 * @param addresses by those of {@code maxPerAddress}, likewise
 */
public record TargetLimits(Map<String, Integer> hosts, Map<String, Integer> addresses) {
  static final int DEFAULT = 64;
  private static final String ANY = "*";

  static TargetLimits read(Fields config, int perAddress) {
    return new TargetLimits(
        read(config, "maxPerTarget", DEFAULT, AllowList::hostEntry),
        read(config, "maxPerAddress", perAddress, AllowList::addressEntry));
  }

  private static Map<String, Integer> read(
      Fields config, String key, int fallback, BinaryOperator<String> entryReader) {
    Map<String, Integer> limits = new HashMap<>();
    if (config.value(key) instanceof JsonObject) {
      Fields entries = config.map(key);
      for (String entry : entries.keys()) {
        String pattern =
            entry.strip().equals(ANY)
                ? ANY
                : entryReader.apply("the keys of " + config.path(key), entry.strip());
        if (limits.put(pattern, entries.count(entry, 1)) != null) {
          throw new IllegalArgumentException(
              config.path(key) + " must not have " + Check.show(pattern) + " twice");
        }
      }
    } else if (config.has(key)) {
      limits.put(ANY, config.count(key, 1, "a whole number, or an object of them"));
    }
    limits.putIfAbsent(ANY, fallback);
    return limits;
  }

  /** Returns the limit of the entry that names the target most closely. */
  public int of(String target) {
    boolean isHost = TargetNames.isHost(target);
    Map<String, Integer> limits = isHost ? hosts : addresses;
    if (limits.size() > 1) {
      String name = TargetNames.shown(target);
      for (String entry : isHost ? hostEntries(name) : addressEntries(name)) {
        Integer limit = limits.get(entry);
        if (limit != null) {
          return limit;
        }
      }
    }
    return requireNonNull(limits.get(ANY));
  }

  private static List<String> hostEntries(String hostAndPort) {
    int colon = hostAndPort.lastIndexOf(':');
    int port = Integer.parseInt(hostAndPort.substring(colon + 1));
    return AllowList.entriesFor(hostAndPort.substring(0, colon), port, port == 80 || port == 443);
  }

  private static List<String> addressEntries(String address) {
    List<String> entries = new ArrayList<>(List.of(address));
    for (int length = address.length(); length > 0; length--) {
      entries.add(address.substring(0, length) + ANY);
    }
    return entries;
  }
}
