package io.vertxretry.internal.timer;

import io.vertx.core.Context;
import io.vertxretry.internal.context.ListNode;

/** Something that a {@link SharedTimer} rings. It is its own list node, so it costs no other. */
public abstract class Alarm extends ListNode {
  /** Returns the context to ring on, which takes turns with the timer's own. */
  public abstract Context context();

  /** Called once the timer has let go of this. */
  public abstract void ring(long now);
}
