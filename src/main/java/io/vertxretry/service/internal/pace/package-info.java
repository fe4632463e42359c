/** Pauses, limits and throttling: when the jobs of a group or a target may start an attempt. */
@NullMarked
package io.vertxretry.service.internal.pace;

import org.jspecify.annotations.NullMarked;
