/** Runs one round of a task whose waits somebody else keeps, as a job does. Not exported. */
@NullMarked
package io.vertxretry.internal.round;

import org.jspecify.annotations.NullMarked;
