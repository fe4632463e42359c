/** A service's meters, in Micrometer. */
@NullMarked
package io.vertxretry.service.internal.metrics;

import org.jspecify.annotations.NullMarked;
