/** Checks arguments, and reads durations, sizes and JSON fields. Not exported. */
@NullMarked
package io.vertxretry.internal.input;

import org.jspecify.annotations.NullMarked;
