/**
 * Retries for Vert.x. Start with {@link io.vertxretry.Retry}. Every retry ends, once, on the
 * caller's context, and leaves nothing behind.
 */
@NullMarked
package io.vertxretry;

import org.jspecify.annotations.NullMarked;
