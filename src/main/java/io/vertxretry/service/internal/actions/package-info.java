/** The messages that a service answers, and the aborts that it hears. */
@NullMarked
package io.vertxretry.service.internal.actions;

import org.jspecify.annotations.NullMarked;
