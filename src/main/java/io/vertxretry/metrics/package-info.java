/** Micrometer metrics. This package alone needs {@code micrometer-core}, an optional dependency. */
@NullMarked
package io.vertxretry.metrics;

import org.jspecify.annotations.NullMarked;
