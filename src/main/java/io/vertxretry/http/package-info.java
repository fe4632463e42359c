/**
 * Retries for Vert.x Web Client, by HTTP's own rules. Start with {@link
 * io.vertxretry.http.HttpRetry}.
 */
@NullMarked
package io.vertxretry.http;

import org.jspecify.annotations.NullMarked;
