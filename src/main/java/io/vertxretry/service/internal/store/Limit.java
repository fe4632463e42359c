package io.vertxretry.service.internal.store;

import io.vertx.core.json.Json;
import io.vertx.core.json.JsonObject;
import io.vertxretry.service.internal.protocol.JobState;
import io.vertxretry.service.internal.protocol.TargetNames;
import java.math.BigDecimal;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What an operator has set for a group or a target.
 *
 * @param version a random number, which each change draws anew
 */
public record Limit(Scope scope, boolean isPaused, @Nullable BigDecimal perSecond, long version) {
  /** A group, or a target as a status shows it. */
  public record Scope(boolean isGroup, String name) {
    String key() {
      return isGroup ? "group" : "target";
    }

    public JobQuery jobs() {
      return new JobQuery(
          null,
          isGroup ? name : null,
          isGroup ? List.of() : TargetNames.meant(name),
          List.of(JobState.RUNNING));
    }
  }

  /** Such a row stays only until the jobs that were put off have been woken. */
  public boolean isEmpty() {
    return !isPaused && perSecond == null;
  }

  public JsonObject toJson() {
    JsonObject json = JsonObject.of(scope.key(), scope.name(), "paused", isPaused);
    return perSecond == null
        ? json
        : json.put("perSecond", Json.decodeValue(perSecond.toPlainString()));
  }
}
