/** A deployment's lease on its store, and the writes that it makes under that lease. */
@NullMarked
package io.vertxretry.service.internal.lease;

import org.jspecify.annotations.NullMarked;
