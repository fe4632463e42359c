package io.vertxretry.service.internal.store;

/** How many jobs were changed, and the serial to go on after, or -1 if none is left. */
public record Paged(int count, long next) {
  public boolean isLast() {
    return next < 0;
  }
}
