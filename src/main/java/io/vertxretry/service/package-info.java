/**
 * Retries as an event-bus service: deploy {@link io.vertxretry.service.RetryVerticle}, and call it
 * with messages or through {@link io.vertxretry.service.RetryClient}.
 */
@NullMarked
package io.vertxretry.service;

import org.jspecify.annotations.NullMarked;
