package io.vertxretry.internal.abort;

import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import io.vertxretry.internal.input.Check;
import io.vertxretry.internal.input.Fields;
import org.jspecify.annotations.Nullable;

/** A message to the abort address, checked. */
public record AbortOrder(AbortIndex.Key key, String value, String reason) {
  /** Something that an order may concern, though it is no live task: a job, for one. */
  public interface Listener {
    /** Gives the number aborted once that is final, in bounded time. Any thread may call it. */
    Future<Integer> abort(AbortOrder order);
  }

  public boolean isById() {
    return key == AbortIndex.Key.ID;
  }

  static AbortOrder read(@Nullable Object body) {
    if (body instanceof String id) {
      return read(JsonObject.of("id", id));
    }
    if (!(body instanceof JsonObject json)) {
      throw Check.refusal("the body", "be a task id, or an object with an id or a group", body);
    }
    Fields fields = Fields.of(json, "id", "group", "reason");
    String name = fields.either("id", "group");
    Object reason = fields.value("reason");
    if (reason != null && !(reason instanceof String)) {
      throw fields.refusal("reason", "be a string");
    }
    return new AbortOrder(
        name.equals("id") ? AbortIndex.Key.ID : AbortIndex.Key.GROUP,
        fields.exactText(name),
        reason instanceof String text ? text : "Aborted over the event bus");
  }
}
