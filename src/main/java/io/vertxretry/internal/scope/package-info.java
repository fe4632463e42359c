/** What is kept for a Vert.x and for a verticle, and ended with them. Not exported. */
@NullMarked
package io.vertxretry.internal.scope;

import org.jspecify.annotations.NullMarked;
