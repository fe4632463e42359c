/** Finds what to abort, by id, group or signal, and serves the abort address. Not exported. */
@NullMarked
package io.vertxretry.internal.abort;

import org.jspecify.annotations.NullMarked;
