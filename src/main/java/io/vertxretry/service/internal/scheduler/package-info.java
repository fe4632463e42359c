/** What bounds a node: its memory, its attempts for each host, and its budgets. Not exported. */
@NullMarked
package io.vertxretry.service.internal.scheduler;

import org.jspecify.annotations.NullMarked;
