/** How jobs come to a node: in a message, from the store, or from the outbox. */
@NullMarked
package io.vertxretry.service.internal.intake;

import org.jspecify.annotations.NullMarked;
