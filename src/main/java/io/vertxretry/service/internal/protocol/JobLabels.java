package io.vertxretry.service.internal.protocol;

import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import org.jspecify.annotations.Nullable;

/**
 * What is told of a job beside its status. It is stored apart from the job, so that an ending can
 * be announced without reading that.
 *
 * @param policy null if the job brought a policy of its own
 * @param ticket see {@link Protocol#TICKET_HEADER}; 0 if it came with none
 * @param hasProvisionalDeadline whether it was stored by a node that could not read its policy
 */
public record JobLabels(
    @Nullable String group,
    @Nullable String policy,
    @Nullable String notifyAddress,
    long ticket,
    boolean hasProvisionalDeadline) {

  public static final JobLabels NONE = new JobLabels(null, null, null, 0, false);

  public JobLabels withTicket(long ticket) {
    return new JobLabels(group, policy, notifyAddress, ticket, false);
  }

  public byte[] encode() {
    JsonObject json = JsonObject.of("group", group, "policy", policy, "notify", notifyAddress);
    if (hasProvisionalDeadline) {
      json.put("provisional", true);
    }
    return JsonBytes.encode(ticket == 0 ? json : json.put("ticket", ticket));
  }

  /** Labels that cannot be read are none, so that their job can still end. */
  public static JobLabels decode(byte[] bytes) {
    try {
      JsonObject json = JsonBytes.decodeObject(bytes);
      return new JobLabels(
          json.getString("group"),
          json.getString("policy"),
          json.getString("notify"),
          json.getLong("ticket", 0L),
          json.containsKey("provisional"));
    } catch (DecodeException | ClassCastException unreadable) {
      return NONE;
    }
  }
}
