/** The one table of what can go wrong on a connection. Not exported. */
@NullMarked
package io.vertxretry.internal.transport;

import org.jspecify.annotations.NullMarked;
