/** The life of a job on a node. Start at {@code HeldJob}. */
@NullMarked
package io.vertxretry.service.internal.job;

import org.jspecify.annotations.NullMarked;
