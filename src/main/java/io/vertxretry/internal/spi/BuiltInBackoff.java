package io.vertxretry.internal.spi;

/** What the loop needs to know of a backoff that the module made. */
public interface BuiltInBackoff {
  /** Tells whether its user asked for waits to be spread out. */
  boolean isJittered();
}
