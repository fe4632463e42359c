/** Starts, wires and stops a service. */
@NullMarked
package io.vertxretry.service.internal.node;

import org.jspecify.annotations.NullMarked;
