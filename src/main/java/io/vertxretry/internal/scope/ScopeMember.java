package io.vertxretry.internal.scope;

import io.vertxretry.internal.timer.Alarm;

/** Something that must end when its {@link VerticleScope} closes. */
public abstract class ScopeMember extends Alarm {
  /** Called on the scope's context, once the scope has let go of this. */
  public abstract void shutDown(String reason);
}
