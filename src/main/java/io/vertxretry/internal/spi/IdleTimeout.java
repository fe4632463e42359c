package io.vertxretry.internal.spi;

/** What every attempt also is: one whose timeout can count silence in place of its whole time. */
public interface IdleTimeout {
  /**
   * Starts the attempt's timeout anew, or suspends it until the next call. It must be called on the
   * task's context.
   */
  void restartTimeout(boolean suspended);
}
