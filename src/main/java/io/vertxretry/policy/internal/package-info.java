/** Checks and readers of input that the module's packages share. Not exported, and not an API. */
@NullMarked
package io.vertxretry.policy.internal;

import org.jspecify.annotations.NullMarked;
