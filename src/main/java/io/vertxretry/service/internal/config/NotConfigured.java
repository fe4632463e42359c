package io.vertxretry.service.internal.config;

/** A job is well formed, but this node's config has no policy for it. Another node's may. */
public final class NotConfigured extends IllegalArgumentException {
  private static final long serialVersionUID = 1L;

  NotConfigured(String message) {
    super(message);
  }
}
