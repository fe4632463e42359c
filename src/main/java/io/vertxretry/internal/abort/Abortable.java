package io.vertxretry.internal.abort;

/** What an abort reaches. */
public interface Abortable {
  /** May be called from any thread. Returns true for the one call that aborted the task. */
  boolean abort(String reason);
}
