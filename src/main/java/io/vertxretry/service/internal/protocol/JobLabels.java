package io.vertxretry.service.internal.protocol;

import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import org.jspecify.annotations.Nullable;

/**
 * What is told of a job beside its status. It is stored apart from the job, so that an ending can
 * be announced without reading that.
 *
 * @param policy null if the job brought a policy of its own
 */
public record JobLabels(
    @Nullable String group, @Nullable String policy, @Nullable String notifyAddress) {
  public byte[] encode() {
    return JsonBytes.encode(
        JsonObject.of("group", group, "policy", policy, "notify", notifyAddress));
  }

  /** Labels that cannot be read are none, so that their job can still end. */
  public static JobLabels decode(byte[] bytes) {
    try {
      JsonObject json = JsonBytes.decodeObject(bytes);
      return new JobLabels(
          json.getString("group"), json.getString("policy"), json.getString("notify"));
    } catch (DecodeException unreadable) {
      return new JobLabels(null, null, null);
    }
  }
}
