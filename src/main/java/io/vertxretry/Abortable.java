package io.vertxretry;

/** What an abort reaches. */
interface Abortable {
  /** May be called from any thread. Returns true for the one call that aborted the task. */
  boolean abort(String reason);
}
