/** Retries by annotation: {@link io.vertxretry.proxy.Retryable} on an interface's methods. */
@NullMarked
package io.vertxretry.proxy;

import org.jspecify.annotations.NullMarked;
