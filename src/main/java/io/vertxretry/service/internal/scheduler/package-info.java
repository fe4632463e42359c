/** Decides who runs next on a node, and shares out its memory. It does no I/O. */
@NullMarked
package io.vertxretry.service.internal.scheduler;

import org.jspecify.annotations.NullMarked;
